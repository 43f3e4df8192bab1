package report

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/page"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/message"
)

const lociShown = 50

// A lead is a locus that the page shows.
type lead struct {
	model.Locus
	chromosome string
	// index is its place among the leads.
	index int64
	// nearest holds its features in each file of --nearest, and feature those that name it on a plot.
	nearest []string
	feature string
}

// name is the variant's own, or else its place.
func (l lead) name() string {
	name := string(bytes.TrimRight(l.Name[:], "\x00"))
	if len(name) == len(l.Name) {
		name += "…"
	}
	if name == "" || name == "." || name == "NA" {
		return fmt.Sprintf("%s:%d", l.chromosome, l.Position)
	}
	return name
}

// bestLeads returns a family's strongest loci, and the number of all.
func (a drawing) bestLeads(family uint32) (best []lead, count int64, err error) {
	if a.fit.Loci == nil {
		return nil, 0, nil
	}
	compare := func(a lead, b model.Locus) int {
		return cmp.Or(cmp.Compare(a.P, b.P), cmp.Compare(a.Part, b.Part), cmp.Compare(a.Row, b.Row),
			cmp.Compare(a.Test, b.Test))
	}
	for loci, index := spill.NewCursor(a.fit.Loci.Leads, 1<<10), int64(0); !loci.Done(); index++ {
		locus, err := loci.Next()
		if err != nil {
			return nil, 0, err
		}
		if family != everyFamily && locus.Family != family {
			continue
		}
		count++
		if at, _ := slices.BinarySearchFunc(best, locus, compare); at < lociShown {
			shown := lead{Locus: locus, chromosome: a.fit.Loci.Chromosomes.Name(locus.Chromosome), index: index}
			best = slices.Insert(best[:min(len(best), lociShown-1)], at, shown)
		}
	}
	return best, count, a.findNearest(best)
}

// nearestColumns returns the name of each file's column of features. Its column of distances follows that.
func (a drawing) nearestColumns() (names []string) {
	for i := 0; i < len(a.fit.Plan.Added); i++ {
		if name := a.fit.Plan.Added[i].Name; strings.HasPrefix(name, "nearest_") {
			names = append(names, name)
			i++
		}
	}
	return names
}

// findNearest names the leads for a plot by the file of genes, or else by the first.
func (a drawing) findNearest(leads []lead) error {
	naming := max(0, slices.Index(a.nearestColumns(), "nearest_gene"))
	for file, texts := range a.fit.Nearest {
		for i := range leads {
			text, err := texts.Append(nil, leads[i].index)
			if err != nil {
				return err
			}
			features := page.Shorten(string(text), page.LongestCell)
			leads[i].nearest = append(leads[i].nearest, cmp.Or(features, "–"))
			if file == naming {
				leads[i].feature = features
			}
		}
	}
	return nil
}

func (a drawing) lociTable(best []lead, count int64, family uint32) page.Table {
	t := page.Table{
		Kind: "loci", Title: "Loci", Labels: 2,
		Head: []string{"Lead", "Chromosome", "Position", "Start", "End", "Variants", "p", "p_locus"},
		Note: fmt.Sprintf("%s found (%s).", message.Count(count), a.fit.Loci.Rule),
	}
	if count > lociShown {
		t.Note += fmt.Sprintf(" These are the %d with the smallest p-values.", lociShown)
	}
	t.Head = slices.Insert(t.Head, 1, a.nearestColumns()...)
	t.Labels += len(a.fit.Nearest)
	if family == everyFamily {
		t.Head, t.Labels = slices.Insert(t.Head, 0, "Family"), t.Labels+1
	}
	for _, l := range best {
		row := []string{l.name(), l.chromosome, message.Count(l.Position), message.Count(l.Start),
			message.Count(l.End), message.Count(l.Variants), page.Short(l.P), page.Short(l.Adjusted)}
		row = slices.Insert(row, 1, l.nearest...)
		if family == everyFamily {
			row = slices.Insert(row, 0, a.fit.Describe(l.Family).Key())
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// labelLeads marks the leads on a Manhattan plot.
func labelLeads(c *page.Chart, g *genomeAxis, scale *page.StrengthScale, leads []lead) {
	var points plotter.XYs
	var names []string
	for _, l := range leads {
		if on := g.byName[nameOf([]byte(l.chromosome))]; on != nil {
			at := plotter.XY{X: on.start + float64(l.Position) - on.first, Y: scale.Place(l.P.NegLog10())}
			points, names = append(points, at), append(names, cmp.Or(l.feature, l.name()))
		}
	}
	if len(points) > 0 {
		label := "Lead of a locus"
		if len(leads) == lociShown {
			label = fmt.Sprintf("Leads of the %d strongest loci", lociShown)
		}
		c.Add(label, page.NewDots(page.Pink, 7, points))
		c.Label(points, names)
	}
}
