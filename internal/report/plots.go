package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot/plotter"

	"github.com/qscan/qscan/internal/engine"
	"github.com/qscan/qscan/internal/pvalue"
)

// histogramChart marks the level of the true nulls, unless their number is NaN.
func histogramChart(counts []int64, nulls float64) *chart {
	c := &chart{
		kind: "histogram", title: "P-value histogram", size: halfWidth, x: linear("p-value", 0, 1),
		reading: "Only the listed tests are drawn, so the level of the true nulls cannot be read here.",
	}
	tallest := float64(slices.Max(counts))
	c.add("", bars(counts))
	if level := nulls / float64(len(counts)); !math.IsNaN(level) {
		c.reading = "True nulls spread evenly at the dashed level, so a sound analysis is flat apart from a peak of signals at the left."
		c.add("True nulls, by the estimate of π₀", dashed(orange, c.horizontal(level)))
		tallest = max(tallest, level)
	}
	c.y = counting("Tests", tallest*1.03)
	return c
}

func (p *Profile) complete() bool { return p.Listed == p.Tests }

func (p *Profile) histogramChart() *chart {
	if !p.complete() {
		return histogramChart(p.histogram, math.NaN())
	}
	return histogramChart(p.histogram, p.Pi0*float64(p.Tests))
}

func (p *Profile) qqChart() *chart {
	expected := func(rank int64) float64 { return math.Log10(float64(p.Tests+1) / float64(rank)) }
	scale := strengthScale{top: -math.Log10(orderQuantile(1, p.Tests, 0.025))}
	for _, at := range p.tail {
		scale.include(at.p.NegLog10())
	}
	c := &chart{
		kind: "qq", title: "QQ plot", size: halfWidth,
		reading: "Null tests follow the diagonal; a late rise means signals, and a rise from the start means inflation or very many signals.",
		x:       linear("Expected −log₁₀ p", 0, expected(1)*1.03), y: scale.axis("Observed −log₁₀ p"),
	}
	var upper, lower, observed plotter.XYs
	for _, rank := range growingRanks(p.Tests, 1.4) {
		upper = append(upper, plotter.XY{X: expected(rank), Y: -math.Log10(orderQuantile(rank, p.Tests, 0.025))})
		lower = append(lower, plotter.XY{X: expected(rank), Y: -math.Log10(orderQuantile(rank, p.Tests, 0.975))})
	}
	slices.Reverse(lower)
	for _, at := range p.tail {
		observed = append(observed, plotter.XY{X: expected(at.rank), Y: scale.place(at.p.NegLog10())})
	}
	label := "Tests"
	if !math.IsNaN(p.LambdaGC) {
		label += " (λGC = " + ratio(p.LambdaGC) + ")"
	}
	scale.markKnee(c)
	c.add("95% pointwise band, independent nulls", &plotter.Polygon{XYs: []plotter.XYs{append(upper, lower...)}, Color: mist})
	c.add("", dashed(grey, plotter.XYs{{}, {X: expected(1), Y: expected(1)}}))
	c.add(label, dots{blue, dotSize(p.Listed), observed})
	return c
}

// orderQuantile is a quantile of the p-value at a rank among m independent uniform ones, which is
// Beta(rank, m + 1 - rank). Its normal and gamma limits serve where the parameters are large.
func orderQuantile(rank, m int64, share float64) float64 {
	a, b := float64(rank), float64(m+1-rank)
	switch {
	case rank > 1000:
		mean := a / (a + b)
		return min(1, mean+distuv.UnitNormal.Quantile(share)*math.Sqrt(mean*(1-mean)/(a+b+1)))
	case m > 1e6:
		return mathext.GammaIncRegInv(a, share) / (a + b)
	}
	return mathext.InvRegIncBeta(a, b, share)
}

func (p *Profile) schwederChart() *chart {
	m := float64(p.Tests)
	c := &chart{
		kind: "schweder", title: "Schweder–Spjøtvoll plot", size: halfWidth,
		reading: "True nulls lie on a straight line whose slope is their number, and signals bend upward at the right.",
		x:       linear("1 − p", 0, 1), y: counting("Tests with this p-value or a larger one", m),
	}
	var points plotter.XYs
	for _, at := range p.even {
		points = append(points, plotter.XY{X: 1 - at.p.Float(), Y: m - float64(at.rank) + 1})
	}
	c.add("Tests", dots{blue, dotSize(p.Listed), points})
	regression := slices.IndexFunc(engine.Estimators, func(e *engine.Estimator) bool { return e.Name == "regression" })
	if pi0 := p.estimates[regression]; !math.IsNaN(pi0) {
		c.add("Fitted line (π₀ = "+ratio(pi0)+")", dashed(orange, plotter.XYs{{}, {X: 1, Y: pi0 * m}}))
	}
	return c
}

func (p *Profile) pi0Chart() *chart {
	var estimates, spline plotter.XYs
	low, high := p.Pi0, p.Pi0
	for k, fitted := range engine.Smooth(p.grid) {
		estimates = append(estimates, plotter.XY{X: engine.LambdaGrid[k], Y: p.grid[k]})
		spline = append(spline, plotter.XY{X: engine.LambdaGrid[k], Y: fitted})
		low, high = min(low, p.grid[k], fitted), max(high, p.grid[k], fitted)
	}
	margin := max(0.08*(high-low), 0.005)
	c := &chart{
		kind: "pi0", title: "π₀ against λ", size: halfWidth,
		reading: "Each point estimates π₀ from the p-values above λ, and the estimate is trustworthy where the curve levels off.",
		x:       linear("λ", 0, 1), y: linear("Estimated π₀", max(0, low-margin), high+margin),
	}
	c.add("Estimates", dots{blue, 6.5, estimates})
	c.add("Spline", solid(sky, spline))
	c.add("π₀ in use ("+ratio(p.Pi0)+")", dashed(orange, c.horizontal(p.Pi0)))
	return c
}

// addQValues draws a line for BH's values and one for Storey's, which covers it where pi0 is 1.
func (p *Profile) addQValues(c *chart, line func(q func(qProbe) float64) *plotter.Line) {
	bh, storey := line(func(at qProbe) float64 { return at.bh }), line(func(at qProbe) float64 { return at.storey })
	bh.Color, bh.Width = sky, 4
	c.add("bh", bh)
	c.add("storey", storey)
}

func (p *Profile) qChart(alpha float64) *chart {
	// Under 1e-290 the axis cannot be drawn, and the points fall at 0 on one up to 1.
	c := &chart{
		kind: "q-against-p", title: "Q-value against p-value", size: thirdWidth,
		reading: "Read off the false discovery rate that comes with a p-value cutoff.",
		x:       linear("p-value", 0, p.leading[len(p.leading)-1].p.Float()), y: linear("q-value", 0, p.qRange),
	}
	p.addQValues(c, func(q func(qProbe) float64) *plotter.Line {
		var points plotter.XYs
		for _, at := range p.leading {
			points = append(points, plotter.XY{X: at.p.Float(), Y: q(at)})
		}
		return solid(blue, append(points, points[len(points)-1])) // so that a single test is a dot
	})
	c.add(fmt.Sprintf("α = %g", alpha), dashed(orange, c.horizontal(alpha)))
	return c
}

func (p *Profile) discoveriesChart(alpha float64) *chart {
	most := float64(p.leading[len(p.leading)-1].rank)
	c := &chart{
		kind: "discoveries", title: "Discoveries against the q cutoff", size: thirdWidth,
		reading: "A steep stretch means that a slightly looser cutoff gains many discoveries.",
		x:       linear("q-value cutoff", 0, p.qRange), y: counting("Discoveries", most),
	}
	p.addQValues(c, func(q func(qProbe) float64) *plotter.Line {
		points := plotter.XYs{{}}
		for _, at := range p.leading {
			found := points[len(points)-1].Y
			points = append(points, plotter.XY{X: q(at), Y: found}, plotter.XY{X: q(at), Y: float64(at.rank)})
		}
		return solid(blue, append(points, plotter.XY{X: 1, Y: most}))
	})
	c.add(fmt.Sprintf("α = %g", alpha), dashed(orange, c.vertical(alpha)))
	return c
}

func (p *Profile) falseChart(alpha float64) *chart {
	expected := func(rank int64, cutoff pvalue.Key) plotter.XY {
		return plotter.XY{X: float64(rank), Y: p.ExpectedFalse(engine.Outcome{Discoveries: rank, Cutoff: cutoff}).Float()}
	}
	points := plotter.XYs{{}}
	for _, at := range p.leading {
		points = append(points, expected(at.rank, at.p))
	}
	last := points[len(points)-1]
	c := &chart{
		kind: "expected-false", title: "Expected false positives", size: thirdWidth,
		reading: "Of the tests with the smallest p-values, this many are expected by chance alone.",
		x:       counting("Discoveries", last.X), y: linear("Expected false positives", 0, max(last.Y, alpha*last.X)),
	}
	c.add("π₀ × tests × p", solid(blue, points))
	c.add(fmt.Sprintf("%g × discoveries", alpha), dashed(orange, plotter.XYs{{}, {X: last.X, Y: alpha * last.X}}))
	return c
}
