package simulate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/usage"
)

// A procedure returns the gene, or the position of the lead, of each of its findings in one repetition.
type procedure struct {
	name string
	find func(u *unitTests) ([]int64, error)
}

var geneProcedures = []procedure{
	{"bh, pooled", (*unitTests).pooledGenes},
	{"bh --by", func(u *unitTests) ([]int64, error) { return u.genesBy("bh") }},
	{"hierarchical", func(u *unitTests) ([]int64, error) { return u.genesBy("hierarchical") }},
}

// procedures returns nil if the Study counts tests, rather than genes or loci.
func (s Study) procedures() []procedure {
	switch {
	case s.Genes > 0:
		return geneProcedures
	case s.Loci > 0:
		return lociProcedures
	}
	return nil
}

// hypotheses returns the number of things that the rates count.
func (s Study) hypotheses() int64 {
	if s.procedures() == nil {
		return s.Tests
	}
	return s.Genes + s.Loci
}

// size returns the number of tests in a repetition.
func (s Study) size() int64 { return s.Tests * max(1, s.Genes+s.Loci) }

func (s Study) checkUnits() error {
	switch {
	case s.Genes > 0 && s.Loci > 0:
		return usage.Errorf("give --genes or --loci, not both")
	case !(s.Linkage >= 0 && s.Linkage <= 1):
		return usage.Errorf("--linkage must be from 0 to 1, not %v", s.Linkage)
	case s.Linkage > 0 && s.procedures() == nil:
		return usage.Errorf("--linkage needs --genes or --loci; --rho correlates all tests")
	case s.Genes+s.Loci > math.MaxInt32/s.Tests:
		return usage.Errorf("a study can have at most 2^31 tests; lower --tests, --genes or --loci")
	}
	return nil
}

func (s Study) describeUnits(sides string) string {
	units, counted := "genes", "genes"
	if s.Loci > 0 {
		units, counted = "adjoining regions of 1 Mb", "loci"
	}
	return fmt.Sprintf("%s %s, each of %s %s normal tests with a correlation of %g between neighbours.\n"+
		"%s are null, and %s have a causal variant with an effect of %g standard errors. The rates count %s.\n",
		message.Count(s.hypotheses()), units, message.Count(s.Tests), sides, s.Linkage,
		message.Count(s.Nulls()), message.Count(s.hypotheses()-s.Nulls()), s.Effect, counted)
}

// unitTests are one repetition's tests, unit by unit.
type unitTests struct {
	Study
	ctx  context.Context
	keys []pvalue.Key
	// units holds each test's gene.
	units []uint32
	// causal holds the positions of the causal variants of loci, in order, and means each test's mean.
	causal []int64
	means  []float64
}

func (u *unitTests) draw(c condition, rep int64) {
	u.keys, u.units = u.keys[:0], u.units[:0]
	random := u.randomFor(rep)
	shared := math.Sqrt(c.rho) * random.NormFloat64()
	if u.Loci > 0 {
		u.drawChromosome(random, c, shared)
	} else {
		u.drawGenes(random, c, shared)
	}
}

// linkedNoise returns a Markov chain of standard normal values.
func (u *unitTests) linkedNoise(random *rand.Rand) (next func() float64) {
	noise, fresh := random.NormFloat64(), math.Sqrt(1-u.Linkage*u.Linkage)
	return func() float64 {
		noise = u.Linkage*noise + fresh*random.NormFloat64()
		return noise
	}
}

// drawGenes puts the null genes first. The effect of a gene's middle test fades as the correlation does.
func (u *unitTests) drawGenes(random *rand.Rand, c condition, shared float64) {
	own, nulls := math.Sqrt(1-c.rho), u.Nulls()
	for gene := range u.Genes {
		noise := u.linkedNoise(random)
		for i := range u.Tests {
			z := shared + own*noise()
			if gene >= nulls {
				z += c.effect * math.Pow(u.Linkage, math.Abs(float64(i-u.Tests/2)))
			}
			u.keys = append(u.keys, u.pValue(z))
			u.units = append(u.units, uint32(gene))
		}
	}
}

// signalOf returns a number for the true signal that a finding stands for, if there is one.
func (u *unitTests) signalOf(found int64) (signal int64, isTrue bool) {
	if u.Loci > 0 {
		return u.nearestCausal(found)
	}
	return found, found >= u.Nulls()
}

// score counts each true signal once. Any further finding of it is false.
func (u *unitTests) score(t *totals) error {
	for i, procedure := range u.procedures() {
		found, err := procedure.find(u)
		if err != nil {
			return err
		}
		trues := map[int64]bool{}
		for _, one := range found {
			if signal, isTrue := u.signalOf(one); isTrue {
				trues[signal] = true
			}
		}
		t.methods[i].add(int64(len(found)-len(trues)), int64(len(found)), u.Stats.Tolerate)
	}
	return nil
}

func (u *unitTests) stats(method string) analysis.Options {
	stats := analysis.DefaultOptions()
	stats.Methods, stats.Alpha, stats.Pi0 = []string{method}, u.Stats.Alpha, "1"
	return stats
}

// pooledCutoff returns the largest p-value that BH rejects among all tests, or Missing.
func (u *unitTests) pooledCutoff() (pvalue.Key, error) {
	fit, err := adjust(u.ctx, u.stats("bh"), pipeline.Values{Keys: u.keys, FamilyCount: 1})
	if err != nil {
		return pvalue.Missing, err
	}
	return fit.Details[0].Outcomes[0].Cutoff, nil
}

func (u *unitTests) pooledGenes() (genes []int64, err error) {
	cutoff, err := u.pooledCutoff()
	for gene := int64(0); gene < u.Genes && cutoff != pvalue.Missing; gene++ {
		if countUpTo(u.keys[gene*u.Tests:][:u.Tests], cutoff) > 0 {
			genes = append(genes, gene)
		}
	}
	return genes, err
}

func (u *unitTests) genesBy(method string) (genes []int64, err error) {
	values := pipeline.Values{Keys: u.keys, Families: u.units, FamilyCount: int(u.Genes), Grouped: true, Whole: true}
	fit, err := adjust(u.ctx, u.stats(method), values)
	if err != nil {
		return nil, err
	}
	err = fit.EachFamily(func(f *finding.Family) error {
		if f.Outcomes[0].Discoveries > 0 {
			genes = append(genes, int64(f.Number))
		}
		return nil
	})
	return genes, err
}
