package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/qscan/qscan/internal/output"
	"github.com/qscan/qscan/internal/pvalue"
)

const listedFamilies, overviewBins = 30, 20

// An Overview sums up all families, and picks the ones to show. Its zero value is ready.
type Overview struct {
	families, withDiscoveries int
	// best holds the families with the most discoveries by the first method, then the smallest p-value.
	best    []rankedFamily
	pValues [overviewBins]int64
	pi0s    [overviewBins]int64
}

type rankedFamily struct {
	*Profile
	arrival int
}

func compareFamilies(a, b *output.Family) int {
	return cmp.Or(cmp.Compare(b.Outcomes[0].Discoveries, a.Outcomes[0].Discoveries), cmp.Compare(a.MinP, b.MinP))
}

// Add counts the next family, and copies what it keeps.
func (o *Overview) Add(number uint32, f *output.Family) {
	if o.families++; f.Outcomes[0].Discoveries > 0 {
		o.withDiscoveries++
	}
	if f.Listed > 0 {
		o.pi0s[binOf(f.Pi0)]++
	}
	at := len(o.best)
	for at > 0 && compareFamilies(f, &o.best[at-1].Family) < 0 {
		at--
	}
	if at < listedFamilies {
		p := &Profile{Family: *f, Number: number}
		p.Outcomes = slices.Clone(f.Outcomes)
		o.best = slices.Insert(o.best[:min(len(o.best), listedFamilies-1)], at, rankedFamily{p, o.families})
	}
}

// AddPValues counts p-values of any families in the pooled histogram.
func (o *Overview) AddPValues(keys []pvalue.Key) {
	for _, key := range keys {
		o.pValues[binOf(key.Float())]++
	}
}

// binOf places x among equal, right-closed bins from 0 to 1.
func binOf(x float64) int { return min(max(int(math.Ceil(x*overviewBins))-1, 0), overviewBins-1) }

// first returns the n best families, in the order of the input if there are no others.
func (o *Overview) first(n int) (profiles []*Profile) {
	ranked := slices.Clone(o.best[:min(n, len(o.best))])
	if o.families <= n {
		slices.SortFunc(ranked, func(a, b rankedFamily) int { return cmp.Compare(a.arrival, b.arrival) })
	}
	for _, f := range ranked {
		profiles = append(profiles, f.Profile)
	}
	return profiles
}

// Detailed returns the families that the page shows in detail, which the caller must measure.
func (o *Overview) Detailed() []*Profile { return o.first(DetailedFamilies) }

func (o *Overview) charts(s *output.Summary) []*chart {
	pooled := histogramChart(o.pValues[:], math.NaN())
	if pooled.title += " of all families"; s.Listed < s.Tests {
		return []*chart{pooled}
	}
	pooled.reading = "A sound analysis is flat apart from a peak of signals at the left."
	pi0s := &chart{
		kind: "pi0-of-families", title: "π₀ across families", size: halfWidth,
		reading: "Families toward the left have many signals, or too few tests for a steady estimate.",
		x:       linear("Estimated π₀", 0, 1), y: counting("Families", float64(slices.Max(o.pi0s[:]))*1.03),
	}
	pi0s.add("", bars(o.pi0s[:]))
	return []*chart{pooled, pi0s}
}

func (o *Overview) table(s *output.Summary) table {
	t := table{
		kind: "families", title: "Families", labels: 1,
		note: fmt.Sprintf("Each is adjusted by itself, and the last columns count its discoveries at %g.", s.Plan.Alpha),
		head: []string{"Family", "Tests", "Missing", "Smallest p", "π₀", "λGC", "Warnings"},
	}
	if o.families > listedFamilies {
		t.note += fmt.Sprintf(" These are the %d of %s with the most discoveries; --summary lists them all.", listedFamilies, output.Count(o.families))
	}
	for _, method := range s.Plan.Columns {
		t.head = append(t.head, method.Name)
	}
	for _, f := range o.first(listedFamilies) {
		row := []string{
			f.Key(), output.Count(f.Tests), output.Count(f.Missing), short(f.MinP), ratio(f.EstimatedPi0()), ratio(f.LambdaGC),
			output.Count(len(f.Findings.Texts())),
		}
		for _, outcome := range f.Outcomes {
			row = append(row, output.Count(outcome.Discoveries))
		}
		t.rows = append(t.rows, row)
	}
	return t
}
