// Package clump gathers candidate tests into loci, by distance or by linkage, in bounded memory.
//
// The rule of distance visits candidates by rising p. One joins the earliest lead that is less than a
// window away, or else becomes a lead. Three sweeps along the genome find the same leads, with no list of
// them in memory:
//
//  1. Forwards, keep each site that beats the last one kept, or is a window or more beyond it.
//     A kept site that nothing beats within its window is a lead, and ends a stretch.
//  2. Backwards, a kept site is a lead if it is a window or more before the last lead. It is then
//     the best of what that lead has left of the stretch.
//  3. Each site joins the better of the at most two leads that are near it.
package clump

import (
	"cmp"
	"context"
	"errors"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
)

// A Rule says how loci are formed, and which are wanted.
type Rule struct {
	Window int64
	// The loci whose leads lie in one of the Regions become one. Then so do those that are less than
	// Merge bases apart, unless that is 0.
	Regions []Region
	Merge   int64
	// Tests holds the size of each family.
	Tests []int64
	// Level is the largest adjusted value of a locus that is returned.
	Level pvalue.Key
}

// A clumper runs steps that each use up the result of the one before. The first error sticks.
type clumper struct {
	Rule
	ctx context.Context
	res *job.Resources
	err error
	// Only FindLinked uses these.
	linkage  Linkage
	coverage Coverage
}

// Find returns the loci in the order of their leads' tests. It frees the candidates.
func Find(ctx context.Context, res *job.Resources, candidates spill.Slice[model.Site], rule Rule) (
	spill.Slice[model.Locus], error) {
	c := &clumper{Rule: rule, ctx: ctx, res: res}
	loci := c.finish(c.byDistance(sortBy(c, candidates, comparePlaces)))
	return loci, c.err
}

// finish merges and adjusts loci that are in any order, and frees them.
func (c *clumper) finish(loci spill.Slice[model.Locus]) spill.Slice[model.Locus] {
	weakestFirst := sortBy(c, c.merge(loci), func(a, b model.Locus) int {
		return cmp.Or(cmp.Compare(a.Family, b.Family), cmp.Compare(b.P, a.P))
	})
	loci = collect(c, weakestFirst, c.adjust)
	c.note(weakestFirst.Free())
	return sortBy(c, loci, func(a, b model.Locus) int { return cmp.Compare(a.Test, b.Test) })
}

// byDistance gathers sites that are sorted by place, and frees them.
func (c *clumper) byDistance(sites spill.Slice[model.Site]) spill.Slice[model.Locus] {
	contenders := collect(c, sites, c.findContenders)
	leadsBackwards := collect(c, spill.Reversed(contenders), c.findLeads)
	c.note(contenders.Free())
	loci := collect(c, sites, func(sites spill.Slice[model.Site], loci *spill.Appender[model.Locus]) {
		c.gather(sites, spill.Reversed(leadsBackwards), loci)
	})
	c.note(errors.Join(sites.Free(), leadsBackwards.Free()))
	return loci
}

func comparePlaces(a, b model.Site) int {
	if a.Family == b.Family && a.Chromosome == b.Chromosome {
		return cmp.Compare(a.Position, b.Position)
	}
	return cmp.Or(cmp.Compare(a.Family, b.Family), cmp.Compare(a.Chromosome, b.Chromosome))
}

func compareStrength(a, b *model.Site) int {
	return cmp.Or(cmp.Compare(a.P, b.P), cmp.Compare(a.Part, b.Part), cmp.Compare(a.Row, b.Row))
}

func beats(a, b *model.Site) bool { return compareStrength(a, b) < 0 }

func (c *clumper) near(a, b *model.Site) bool {
	distance := max(a.Position-b.Position, b.Position-a.Position)
	return a.Family == b.Family && a.Chromosome == b.Chromosome && distance < c.Window
}

// nowhere is near no site.
var nowhere = model.Site{Position: -1 << 62}

func (c *clumper) findContenders(sites spill.Slice[model.Site], kept *spill.Appender[model.Site]) {
	last := nowhere
	each(c, sites, func(site *model.Site) {
		if !c.near(site, &last) || beats(site, &last) {
			last = *site
			kept.Add(last)
		}
	})
}

// findLeads takes the contenders from the last to the first.
func (c *clumper) findLeads(contenders spill.Slice[model.Site], leads *spill.Appender[model.Site]) {
	last := nowhere
	each(c, contenders, func(site *model.Site) {
		if !c.near(site, &last) {
			last = *site
			leads.Add(last)
		}
	})
}

// gather holds two neighbouring loci. Once a site is near the second only, the first is complete.
func (c *clumper) gather(sites, allLeads spill.Slice[model.Site], loci *spill.Appender[model.Locus]) {
	leads := spill.NewCursor(allLeads, stretchLen)
	first, second := model.Locus{Site: nowhere}, model.Locus{Site: nowhere}
	advance := func() {
		if first.Variants > 0 {
			loci.Add(first)
		}
		first = second
		second = model.Locus{Site: nowhere}
		if !leads.Done() {
			lead, err := leads.Next()
			c.note(err)
			second = model.Locus{Site: lead, Start: lead.Position}
		}
	}
	advance()
	each(c, sites, func(site *model.Site) {
		if !c.near(site, &first.Site) {
			advance()
		}
		home := &first
		if c.near(site, &second.Site) && beats(&second.Site, &first.Site) {
			home = &second
		}
		home.Start = min(home.Start, site.Position)
		home.End = site.Position
		home.Variants++
		home.IsTied = home.IsTied || site.P == home.P && site.Test != home.Test
	})
	advance()
}

// adjust takes each family's loci by falling p.
func (c *clumper) adjust(loci spill.Slice[model.Locus], wanted *spill.Appender[model.Locus]) {
	ranks := make([]int64, len(c.Tests))
	each(c, loci, func(l *model.Locus) { ranks[l.Family]++ })
	least := pvalue.One
	each(c, loci, func(l *model.Locus) {
		least = min(least, l.P.Mul(float64(c.Tests[l.Family])/float64(ranks[l.Family])))
		if least <= c.Level {
			adjusted := *l
			adjusted.Adjusted = least
			wanted.Add(adjusted)
		}
		ranks[l.Family]--
		if ranks[l.Family] == 0 {
			least = pvalue.One
		}
	})
}

func (c *clumper) note(err error) { c.err = cmp.Or(c.err, err) }

// collect returns the values that a sweep over some others adds.
func collect[S, T any](c *clumper, from spill.Slice[S], sweep func(spill.Slice[S], *spill.Appender[T])) spill.Slice[T] {
	array := job.NewArray[T](c.res, c.res.Budget.Of(budget.Candidates))
	list := spill.NewAppender(array)
	sweep(from, list)
	c.note(list.Flush())
	return array.All()
}

const stretchLen = 1 << 10

// each visits values that must not be changed.
func each[T any](c *clumper, s spill.Slice[T], visit func(*T)) {
	var buf []T
	for start := int64(0); start < s.Len() && c.err == nil; start += stretchLen {
		values, err := s.Read(start, stretchLen, &buf)
		c.note(cmp.Or(err, context.Cause(c.ctx)))
		for i := 0; i < len(values) && c.err == nil; i++ {
			visit(&values[i])
		}
	}
}

// sortBy frees s.
func sortBy[T any](c *clumper, s spill.Slice[T], compare func(a, b T) int) spill.Slice[T] {
	if c.err != nil || s.Len() == 0 {
		return s
	}
	sorted, err := job.Sort(c.ctx, c.res, s, compare)
	c.note(err)
	return sorted
}
