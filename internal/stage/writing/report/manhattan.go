package report

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/page"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/sys/message"
)

// mostChromosomes is how many a Manhattan plot can lay side by side.
const mostChromosomes = 5000

var errCrowded = errors.New("too many chromosomes to draw")

// A chromosome is the range of positions that was seen, and its place along the plot.
type chromosome struct {
	name               string
	first, last, start float64
	odd                bool
}

// A genomeAxis lays chromosomes end to end.
type genomeAxis struct {
	byName map[chromosomeName]*chromosome
	// The last look-up is remembered, since tables are mostly sorted.
	recentName chromosomeName
	recent     *chromosome
}

// find returns nil for a new chromosome when there is no room for it.
func (g *genomeAxis) find(p *point) *chromosome {
	if g.recent == nil || p.chromosome != g.recentName {
		g.recentName, g.recent = p.chromosome, g.byName[p.chromosome]
	}
	if g.recent == nil && len(g.byName) <= mostChromosomes {
		g.recent = &chromosome{name: strings.TrimRight(string(p.chromosome[:]), "\x00"), first: p.position,
			last: p.position}
		g.byName[p.chromosome] = g.recent
	}
	return g.recent
}

// compareChromosomes puts numbers first, then X, Y and the mitochondrion, then the rest.
func compareChromosomes(a, b *chromosome) int {
	rank := func(name string) int {
		if n, err := strconv.ParseUint(name, 10, 20); err == nil {
			return int(n)
		}
		return 1<<21 - slices.Index([]string{"MT", "M", "XY", "Y", "X"}, strings.ToUpper(name))
	}
	return cmp.Or(cmp.Compare(rank(a.name), rank(b.name)), cmp.Compare(len(a.name), len(b.name)),
		cmp.Compare(a.name, b.name))
}

// layOut gives each chromosome its start, and returns the axis.
func (g *genomeAxis) layOut() page.Axis {
	all := slices.SortedFunc(maps.Values(g.byName), compareChromosomes)
	if only := all[0]; len(all) == 1 {
		margin := max(1, (only.last-only.first)/100)
		only.start = only.first
		a := page.LinearFrom("Position on chromosome "+page.Legible(only.name), max(0, only.first-margin),
			only.last+margin, max(1, only.last/1e9))
		if only.last-only.first >= 1e5 {
			a.Label += " (Mb)"
			for i, tick := range a.Ticks {
				a.Ticks[i].Label = page.TickLabel(tick.Value/1e6, a.Max/1e6)
			}
		}
		return a
	}
	var length float64
	for _, c := range all {
		length += c.last - c.first + 1
	}
	gap := length / float64(len(all)) / 8
	a := page.Axis{Label: "Chromosome", Max: length + gap*float64(len(all))}
	at := gap / 2
	for i, c := range all {
		c.start = at
		c.odd = i%2 == 1
		at = at + c.last - c.first + 1 + gap
		a.Ticks = append(a.Ticks, plot.Tick{Value: c.start + (c.last-c.first)/2, Label: page.Legible(c.name)})
	}
	return a
}

// A threshold is a line across a Manhattan plot.
type threshold struct {
	label string
	p     pvalue.Key
	hue   color.Color
}

// manhattanChart returns nil if no row has a position. The plot is one of so many on the page,
// which share a bound on their bytes.
func (r *Rows) manhattanChart(family uint32, plots int, leads []lead, lines ...threshold) (*page.Chart, error) {
	g := genomeAxis{byName: map[chromosomeName]*chromosome{}}
	scale := page.StrengthScale{}
	drawn := int64(0)
	exactTo, err := r.eachPoint(family, func(p *point) {
		if c := g.find(p); c != nil {
			c.first, c.last = min(c.first, p.position), max(c.last, p.position)
		}
		scale.Include(p.strength)
		drawn++
	})
	if err != nil || drawn == 0 {
		return nil, err
	}
	if len(g.byName) > mostChromosomes {
		return nil, errCrowded
	}
	for _, line := range lines {
		scale.Include(line.p.NegLog10())
	}
	scale.HasLabels = len(leads) > 0
	c := &page.Chart{
		Kind: "manhattan", Title: "Manhattan plot", Size: page.WholeWidth, X: g.layOut(), Y: scale.Axis("−log₁₀ p"),
		Reading: "Each point is a test at its place in the genome",
	}
	if len(lines) > 0 {
		c.Reading += ", and those on or above a line pass the threshold that it marks"
	}
	if exactTo < 1 {
		c.Reading += fmt.Sprintf("; p-values above %s are thinned", page.TrimExponent(fmt.Sprintf("%.2g", exactTo)))
	}
	c.Reading += "."
	points := &raster{diameter: page.DotSize(drawn), strokes: pageStrokes / plots, grain: 1}
	_, err = r.eachPoint(family, func(p *point) {
		on := g.find(p)
		points.mark((on.start+p.position-on.first-c.X.Min)/(c.X.Max-c.X.Min), scale.Place(p.strength)/c.Y.Max, on.odd)
	})
	scale.MarkKnee(c)
	c.Layers = append(c.Layers, points)
	for _, line := range lines {
		across := c.Horizontal(scale.Place(line.p.NegLog10()))
		c.Add("", page.Solid(color.White, across)) // or the line is lost among dense points
		c.Add(line.label, page.Dashed(line.hue, across))
	}
	labelLeads(c, &g, &scale, leads)
	return c, err
}

func (a drawing) addManhattan(p *page.Page, family uint32, plots int, lines ...threshold) error {
	leads, count, err := a.bestLeads(family)
	if err != nil {
		return err
	}
	if a.fit.Loci != nil && a.fit.Loci.Threshold != pvalue.Missing {
		lines = []threshold{{"Candidates, p ≤ " + page.Short(a.fit.Loci.Threshold), a.fit.Loci.Threshold, page.Orange}}
	}
	c, err := a.rows.manhattanChart(family, plots, leads, lines...)
	isCrowded := errors.Is(err, errCrowded)
	if err != nil && !isCrowded {
		return err
	}
	if c != nil {
		p.Figures(c)
	} else if a.fit.OfVariants && a.fit.Totals.Listed > 0 {
		a.addLack(p, family, isCrowded)
	}
	if a.fit.Loci != nil {
		p.Table(a.lociTable(leads, count, family))
	}
	return nil
}

// thresholds returns Bonferroni's line and, if the method rejects anything, the critical p-value
// of bh, or of storey if the job puts that first.
func (a drawing) thresholds(f profile) []threshold {
	plan := a.fit.Plan
	level := pvalue.FromFloat(plan.Alpha).Mul(1 / float64(f.Tests))
	lines := []threshold{{fmt.Sprintf("Bonferroni %g (p = %s)", plan.Alpha, page.Short(level)), level, page.Orange}}
	name, pi0 := "bh", 1.0
	if plan.Methods[0].Name == "storey" {
		name, pi0 = "storey", f.Pi0
	}
	method := slices.IndexFunc(f.Compared, func(m finding.MethodOutcome) bool { return m.Name == name })
	if found := f.Compared[method].Discoveries; found > 0 {
		level = min(level.Mul(float64(found)/pi0), pvalue.One)
		lines = append(lines,
			threshold{fmt.Sprintf("FDR %g by %s (p = %s)", plan.Alpha, name, page.Short(level)), level, page.Ink})
	}
	return lines
}

// addLack says why a family of variants has no Manhattan plot.
func (a drawing) addLack(p *page.Page, family uint32, isCrowded bool) {
	why := "no row has a place; name the columns with --chr-col and --pos-col, or IDs such as 1:1000:A:G with --id-col"
	switch {
	case a.rows.testsOf(family) == 0:
		why = "shards hold no places; draw it with summary or loci, which read the tables"
	case a.tests.Inputs[0].P[0].Scale.IsStatistic():
		why = "the p-values were not known while the places were read; draw it from the output, with summary"
	case isCrowded:
		why = "the table has more than " + message.Count(mostChromosomes) + " chromosomes"
	}
	p.Add(`<p class="quiet">There is no Manhattan plot, because %s.</p>`, why)
	a.report.Lack = "a Manhattan plot is left out, because " + why
}
