package report

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/qscan/qscan/internal/engine"
	"github.com/qscan/qscan/internal/output"
	"github.com/qscan/qscan/internal/pvalue"
)

// An Analysis is all that the page of a job shows.
type Analysis struct {
	Summary  *output.Summary
	Overview *Overview
	// Rows is nil where the job read no tables. The page then has no top hits and no Manhattan plot.
	Rows *Rows
}

// Write draws the page on up to so many threads.
func (a Analysis) Write(ctx context.Context, w io.Writer, threads int) error {
	s := a.Summary
	title := "P-values"
	if len(s.Inputs) > 0 {
		title += " of " + shorten(filepath.Base(s.Inputs[0]), longestCell)
	}
	if len(s.Inputs) > 1 {
		title += " and " + output.Count(len(s.Inputs)-1) + " more"
	}
	p := newPage(title)
	source := "Column: " + shorten(output.DescribeColumns(s.Columns), 1000) + "."
	if s.Excluded > 0 {
		source += " Rows excluded by --where: " + output.Count(s.Excluded) + "."
	}
	p.add(`<p class="quiet">%s</p>`, source)
	if s.Families > 1 {
		if err := a.addOverview(p); err != nil {
			return err
		}
	}
	for _, f := range a.Overview.Detailed() {
		warnings := s.Warnings()
		if s.Families > 1 {
			p.add("<h2>Family %s</h2>", shorten(cmp.Or(f.Key(), `""`), 2*longestCell))
			warnings = f.Findings.Texts()
		}
		p.facts(a.familyFacts(f)...)
		p.warnings(warnings)
		if err := a.addFamily(p, f); err != nil {
			return err
		}
	}
	if s.Families == 0 {
		p.warnings(s.Warnings())
	}
	return p.write(ctx, w, s.Command, threads)
}

func sizeFacts(tests, listed, missing int64) []fact {
	facts := []fact{{"Tests", output.Count(tests)}}
	if listed < tests {
		facts = append(facts, fact{"Listed", output.Count(listed)})
	}
	return append(facts, fact{"Missing", output.Count(missing)})
}

func (a Analysis) discoveryFact(method int, n int64) fact {
	return fact{fmt.Sprintf("Discoveries, %s ≤ %g", a.Summary.Plan.Columns[method].Name, a.Summary.Plan.Alpha), output.Count(n)}
}

func (a Analysis) familyFacts(f *Profile) []fact {
	facts := sizeFacts(f.Tests, f.Listed, f.Missing)
	if f.Listed == 0 {
		return facts
	}
	facts = append(facts, fact{"Smallest p", short(f.MinP)}, fact{"Share of true nulls, π₀", ratio(f.Pi0)})
	if f.Listed >= 100 && !math.IsNaN(f.LambdaGC) { // the median of fewer is no headline
		facts = append(facts, fact{"Genomic inflation, λGC", ratio(f.LambdaGC)})
	}
	for i, outcome := range f.Outcomes[:min(len(f.Outcomes), 2)] {
		facts = append(facts, a.discoveryFact(i, outcome.Discoveries))
	}
	return facts
}

func (a Analysis) addOverview(p *page) error {
	s, o := a.Summary, a.Overview
	facts := append([]fact{{"Families", output.Count(s.Families)}}, sizeFacts(s.Tests, s.Listed, s.Missing)...)
	p.facts(append(facts, a.discoveryFact(0, s.Discoveries[0]), fact{"Families with any", output.Count(o.withDiscoveries)})...)
	p.warnings(s.Warnings())
	if s.Listed > 0 {
		p.figures(o.charts(s)...)
	}
	if pooled(s.Families) {
		if err := a.addManhattan(p, everyFamily, 1); err != nil {
			return err
		}
		a.addHits(p, everyFamily)
	}
	p.table(o.table(s))
	if pooled(s.Families) {
		p.add(`<p class="quiet">The %s families with the most discoveries follow in detail.</p>`, output.Count(DetailedFamilies))
	}
	return nil
}

func (a Analysis) addFamily(p *page, f *Profile) error {
	if f.Listed == 0 {
		return nil
	}
	plan, apart := a.Summary.Plan, !pooled(a.Summary.Families)
	p.add("<h3>The p-values</h3>")
	if apart {
		if err := a.addManhattan(p, f.Number, a.Summary.Families, a.thresholds(f)...); err != nil {
			return err
		}
	}
	p.figures(f.histogramChart(), f.qqChart())
	p.add("<h3>Discoveries</h3>")
	p.table(a.methodsTable(f))
	p.figures(f.qChart(plan.Alpha), f.discoveriesChart(plan.Alpha), f.falseChart(plan.Alpha))
	if apart {
		a.addHits(p, f.Number)
	}
	if f.complete() {
		p.add("<h3>The share of true nulls</h3>")
		p.figures(f.schwederChart(), f.pi0Chart())
		p.table(a.estimatorsTable(f))
	}
	return nil
}

func (a Analysis) addManhattan(p *page, family uint32, plots int, lines ...threshold) error {
	if a.Rows == nil {
		return nil
	}
	c, err := a.Rows.manhattanChart(family, plots, lines...)
	if c != nil {
		p.figures(c)
	}
	return err
}

// thresholds returns Bonferroni's line and, if the method rejects anything, the critical p-value
// of bh, or of storey if the job puts that first.
func (a Analysis) thresholds(f *Profile) []threshold {
	plan := a.Summary.Plan
	level := pvalue.FromFloat(plan.Alpha).Mul(1 / float64(f.Tests))
	lines := []threshold{{fmt.Sprintf("Bonferroni %g (p = %s)", plan.Alpha, short(level)), level, orange}}
	method, pi0 := bhAt, 1.0
	if plan.Columns[0] == f.methods[storeyAt] {
		method, pi0 = storeyAt, f.Pi0
	}
	if found := f.outcomes[method].Discoveries; found > 0 {
		level = min(level.Mul(float64(found)/pi0), pvalue.One)
		lines = append(lines, threshold{fmt.Sprintf("FDR %g by %s (p = %s)", plan.Alpha, compared[method], short(level)), level, ink})
	}
	return lines
}

func (a Analysis) methodsTable(f *Profile) table {
	plan := a.Summary.Plan
	t := table{
		kind: "methods", title: fmt.Sprintf("Methods at %g", plan.Alpha), labels: 2,
		note: "The p cutoff is the largest significant p-value, and π₀ × tests × cutoff null tests are expected to pass it.",
		head: []string{"Method", "Controls", "Discoveries", "P cutoff", "Expected false"},
	}
	add := func(name string, m *engine.Method, o engine.Outcome) {
		t.rows = append(t.rows, []string{name, m.About, output.Count(o.Discoveries), short(o.Cutoff), short(f.ExpectedFalse(o))})
	}
	for i, method := range plan.Columns {
		add(method.Name+" (chosen)", method, f.Outcomes[i])
	}
	for i, method := range f.methods {
		if !slices.Contains(plan.Columns, method) {
			add(method.Name, method, f.outcomes[i])
		}
	}
	return t
}

func (a Analysis) estimatorsTable(f *Profile) table {
	t := table{
		kind: "estimators", title: "Estimators of π₀", labels: 2,
		note: "Where they disagree widely, q-values are uncertain, and bh, which takes π₀ as 1, is the safe choice.",
		head: []string{"Estimator", "Based on", "π₀", "Implied signals"},
	}
	for i, e := range engine.Estimators {
		name, signals := e.Name, "–"
		if name == a.Summary.Plan.Pi0Method() {
			name += " (chosen)"
		}
		if pi0 := f.estimates[i]; pi0 > 0 {
			signals = output.Count(int64((1-pi0)*float64(f.Tests) + 0.5))
		}
		t.rows = append(t.rows, []string{name, e.About, ratio(f.estimates[i]), signals})
	}
	return t
}

func (a Analysis) addHits(p *page, family uint32) {
	if a.Rows == nil {
		return
	}
	hits := slices.DeleteFunc(a.Rows.Hits(a.Summary.Families), func(h *Hit) bool { return family != everyFamily && h.Family != family })
	if len(hits) == 0 {
		return
	}
	// Inputs may differ in their columns. One that names the family is not shown twice.
	const mostLabels = 5
	var names []string
	for _, h := range hits {
		for _, name := range h.names {
			if !slices.Contains(names, name) && !slices.Contains(a.Summary.By, name) && len(names) < mostLabels {
				names = append(names, name)
			}
		}
	}
	t := table{kind: "hits", title: "Top hits", note: "The smallest p-values; rows are counted from the first one under the header.", head: []string{"Row"}}
	if family == everyFamily {
		t.head = append(t.head, "Family")
	}
	for _, name := range names {
		t.head = append(t.head, cmp.Or(name, "Name"))
	}
	t.labels, t.head = len(t.head), append(t.head, "p")
	for _, method := range a.Summary.Plan.Columns {
		t.head = append(t.head, method.Column)
	}
	for _, h := range hits {
		row := []string{h.Place}
		if family == everyFamily {
			row = append(row, h.FamilyKey)
		}
		for _, name := range names {
			if row = append(row, ""); slices.Contains(h.names, name) {
				row[len(row)-1] = h.cells[slices.Index(h.names, name)]
			}
		}
		for _, value := range append([]pvalue.Key{h.P}, h.Adjusted...) {
			row = append(row, short(value))
		}
		t.rows = append(t.rows, row)
	}
	p.table(t)
}
