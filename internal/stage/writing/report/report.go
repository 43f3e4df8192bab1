// Package report draws an analysis as one HTML page and as figures, whose sizes are bounded whatever the
// number of rows or families.
package report

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/page"
	"github.com/qscan/qscan/internal/sys/message"
)

// A Subject is what a page is about. A job that read no tables has no top hits and no Manhattan plot.
type Subject struct {
	Tests    *model.Tests
	Fit      *model.Fit
	Rows     *Rows
	Warnings []string
}

// A drawing is all that the page of a job shows.
type drawing struct {
	tests     *model.Tests
	fit       *model.Fit
	rows      *Rows
	hits      []*hit
	warnings  []string
	contrasts map[uint32]*contrast
	report    *Report
}

// A profile draws the charts of one family.
type profile struct{ *finding.Profile }

// A Report is a page that is laid out, and ready to be written.
type Report struct {
	*page.Page
	// Lack says why variants have no Manhattan plot, or is empty.
	Lack string
}

// FirstFigure is the name of the figure that every Report has.
const FirstFigure = "histogram"

// Files returns the page's plots, or an empty FirstFigure if it has none.
func (r *Report) Files(format page.Format) []page.File {
	if files := r.Page.Files(format); len(files) > 0 {
		return files
	}
	empty := page.New("")
	empty.Figures(histogramChart([]int64{0}, math.NaN()))
	return empty.Files(format)
}

// New lays out the report.
func New(ctx context.Context, res *job.Resources, s Subject) (*Report, error) {
	r := new(Report)
	return r, r.layOut(ctx, res, s)
}

func (r *Report) layOut(ctx context.Context, res *job.Resources, s Subject) (err error) {
	fit, rows, warnings, inputs := s.Fit, s.Rows, s.Warnings, s.Tests.Inputs
	a := drawing{tests: s.Tests, fit: fit, rows: rows, warnings: warnings, report: r}
	if a.hits, err = rows.topHits(fit); err != nil {
		return err
	}
	if a.contrasts, err = findContrasts(ctx, res, fit, &rows.genes, s.Tests.Numbers[model.FoldChange]); err != nil {
		return err
	}
	title := "P-values of " + page.Shorten(filepath.Base(inputs[0].Name), page.LongestCell)
	if len(inputs) > 1 {
		title += " and " + message.Count(len(inputs)-1) + " more"
	}
	p := page.New(title)
	r.Page = p
	source := "Column: " + page.Shorten(model.DescribeColumns(fit.Columns), 1000) + "."
	if fit.Tally.Excluded > 0 {
		source += " Rows excluded by --where: " + message.Count(fit.Tally.Excluded) + "."
	}
	if column := fit.Plan.ColumnOf(model.GCColumn); column >= 0 {
		rows.lambdaOf = func(family uint32) float64 { return fit.Constant(family, column) }
		source += " The p-values are those of p_gc, after genomic control."
	}
	p.Add(`<p class="quiet">%s</p>`, source)
	if len(fit.Order) > 1 {
		if err := a.addOverview(p); err != nil {
			return err
		}
	}
	for _, f := range fit.Overview.Best(finding.DetailedFamilies) {
		if len(fit.Order) > 1 {
			p.Subject = page.Shorten(cmp.Or(f.Key(), `""`), 2*page.LongestCell)
			p.Add("<h2>Family %s</h2>", p.Subject)
			warnings = f.Warnings.Texts()
		}
		p.Facts(a.familyFacts(profile{f}))
		p.Warnings(warnings)
		if err := a.addFamily(p, profile{f}); err != nil {
			return err
		}
	}
	if len(fit.Order) == 0 {
		p.Warnings(warnings)
	}
	return nil
}

func addSizes(facts *page.Facts, tests, listed, missing int64) {
	facts.Add("Tests", message.Count(tests))
	if listed < tests {
		facts.Add("Listed", message.Count(listed))
	}
	facts.Add("Missing", message.Count(missing))
}

func (a drawing) addDiscoveries(facts *page.Facts, method int, n int64) {
	facts.Add(fmt.Sprintf("Discoveries, %s ≤ %g", a.fit.Plan.Methods[method].Name, a.fit.Plan.Alpha), message.Count(n))
}

func (a drawing) familyFacts(f profile) (facts page.Facts) {
	addSizes(&facts, f.Tests, f.Listed, f.Missing)
	if f.Listed == 0 {
		return facts
	}
	facts.Add("Smallest p", page.Short(f.MinP))
	if f.Pi0FellBack {
		facts.Add("π₀, assumed for lack of an estimate", page.Ratio(f.Pi0))
	} else {
		facts.Add("Share of true nulls, π₀", page.Ratio(f.Pi0))
	}
	if a.fit.OfVariants && f.Listed >= 100 && !math.IsNaN(f.LambdaGC) { // the median of fewer is no headline
		facts.Add("Genomic inflation, λGC", page.Ratio(f.LambdaGC))
	}
	if a.rows.lambdaOf != nil {
		facts.Add("Genomic control divided χ² by", page.Ratio(a.rows.lambdaOf(f.Number)))
	}
	if a.fit.Loci != nil {
		facts.Add("Loci", message.Count(int64(a.fit.Measure(model.LociFound, f.Number))))
	}
	for i, outcome := range f.Outcomes[:min(len(f.Outcomes), 2)] {
		a.addDiscoveries(&facts, i, outcome.Discoveries)
	}
	return facts
}

func (a drawing) addOverview(p *page.Page) error {
	s := a.fit.Totals
	facts := page.Facts{{"Families", message.Count(len(a.fit.Order))}}
	addSizes(&facts, s.Tests, s.Listed, s.Missing)
	a.addDiscoveries(&facts, 0, s.Discoveries[0])
	facts.Add("Families with any", message.Count(a.fit.Overview.WithDiscoveries))
	p.Facts(facts)
	p.Warnings(a.warnings)
	if s.Listed > 0 {
		p.Figures(a.overviewCharts()...)
	}
	if pooled(len(a.fit.Order)) {
		if err := a.addManhattan(p, everyFamily, 1); err != nil {
			return err
		}
		a.addHits(p, everyFamily)
	}
	if err := a.addFamilies(p); err != nil {
		return err
	}
	if err := a.addContrasts(p); err != nil {
		return err
	}
	if pooled(len(a.fit.Order)) {
		p.Add(`<p class="quiet">The %s families with the most discoveries follow in detail.</p>`,
			message.Count(finding.DetailedFamilies))
	}
	return nil
}

func (a drawing) addFamily(p *page.Page, f profile) error {
	if f.Listed == 0 {
		return nil
	}
	plan, apart := a.fit.Plan, !pooled(len(a.fit.Order))
	p.Add("<h3>The p-values</h3>")
	if apart {
		if err := a.addManhattan(p, f.Number, len(a.fit.Order), a.thresholds(f)...); err != nil {
			return err
		}
	}
	p.Figures(f.histogramChart(), f.qqChart(a.fit.OfVariants))
	p.Add("<h3>Discoveries</h3>")
	p.Table(a.methodsTable(f))
	p.Figures(f.qChart(plan.Alpha), f.discoveriesChart(plan.Alpha), f.falseChart(plan.Alpha))
	a.addVolcano(p, f.Number)
	if apart {
		a.addHits(p, f.Number)
	}
	a.addWeighting(p, f.Number)
	if err := a.addFiltering(p, f.Number); err != nil {
		return err
	}
	if f.complete() {
		p.Add("<h3>The share of true nulls</h3>")
		p.Figures(f.schwederChart(), f.pi0Chart())
		p.Table(a.estimatorsTable(f))
	}
	return nil
}

func (a drawing) methodsTable(f profile) page.Table {
	plan := a.fit.Plan
	t := page.Table{
		Kind: "methods", Title: fmt.Sprintf("Methods at %g", plan.Alpha), Labels: 2,
		Note: "The p cutoff is the largest significant p-value, " +
			"and π₀ × tests × cutoff null tests are expected to pass it.",
		Head: []string{"Method", "Controls", "Discoveries", "P cutoff", "Expected false"},
	}
	add := func(name string, m finding.Method, o finding.Outcome) {
		t.Rows = append(t.Rows, []string{name, m.About, message.Count(o.Discoveries), page.Short(o.Cutoff),
			page.Short(f.ExpectedFalse(o))})
	}
	for i, method := range plan.Methods {
		add(method.Name+" (chosen)", method, f.Outcomes[i])
	}
	for _, m := range f.Compared {
		if !slices.Contains(plan.Methods, m.Method) {
			add(m.Name, m.Method, m.Outcome)
		}
	}
	return t
}

func (a drawing) estimatorsTable(f profile) page.Table {
	t := page.Table{
		Kind: "estimators", Title: "Estimators of π₀", Labels: 2,
		Note: "Where they disagree widely, q-values are uncertain, and bh, which takes π₀ as 1, is the safe choice.",
		Head: []string{"Estimator", "Based on", "π₀", "Implied signals"},
	}
	for _, e := range f.Estimates {
		name, signals := e.Name, "–"
		if name == a.fit.Plan.Pi0Method {
			name += " (chosen)"
		}
		if e.Pi0 > 0 {
			signals = message.Count(int64((1-e.Pi0)*float64(f.Tests) + 0.5))
		}
		t.Rows = append(t.Rows, []string{name, e.About, page.Ratio(e.Pi0), signals})
	}
	return t
}
