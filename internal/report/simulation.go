package report

import (
	"context"
	"fmt"
	"image/color"
	"io"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/qscan/qscan/internal/output"
	"github.com/qscan/qscan/internal/simulate"
)

// WriteSimulation draws the page of a simulation that was run with curves.
func WriteSimulation(ctx context.Context, w io.Writer, r *simulate.Result, command string, threads int) error {
	p := newPage("Simulated error rates and power")
	p.add(`<p class="quiet">%s</p>`, strings.ReplaceAll(r.Describe(), "\n", " "))
	for _, scenario := range r.Scenarios {
		if scenario.Rho == 0 {
			p.add("<h3>Independent tests</h3>")
		} else {
			p.add("<h3>Correlation %s between all tests</h3>", fmt.Sprint(scenario.Rho))
		}
		p.table(ratesTable(r, scenario))
		var charts []*chart
		if len(r.Effects) > 0 {
			charts = append(charts, powerChart(r, scenario))
		}
		if len(scenario.ROC) > 0 {
			charts = append(charts, rocChart(r, scenario))
		}
		p.figures(charts...)
	}
	return p.write(ctx, w, command, threads)
}

func ratesTable(r *simulate.Result, scenario simulate.Scenario) table {
	t := table{kind: "rates", title: "Error rates and power", note: "Each ± is one Monte Carlo standard error.", labels: 1, head: []string{"Method"}}
	for _, measure := range simulate.Measures {
		t.head = append(t.head, measure.Label)
	}
	for m, rates := range scenario.Rates {
		values, errors := []string{r.Methods[m]}, []string{""}
		for _, estimate := range rates.List() {
			value, standardError := estimate.Texts()
			values, errors = append(values, value), append(errors, "± "+standardError)
		}
		t.rows = append(t.rows, values, errors)
	}
	return t
}

var methodHues = [...]color.Color{grey, orange, sky, green, blue, pink, amber, ink}

func powerChart(r *simulate.Result, scenario simulate.Scenario) *chart {
	c := &chart{
		kind: "power", title: "Power curves", size: halfWidth,
		reading: "The further left a curve, the smaller the effects that the method finds; each point rests on " + output.Count(r.CurveReps) + " repetitions.",
		x:       linear("Effect, in standard errors", 0, r.Effects[len(r.Effects)-1]), y: linear("Power", 0, 1),
	}
	c.layers = append(c.layers, solid(mist, c.vertical(r.Effect)))
	for m, powers := range scenario.Power {
		line := solid(methodHues[m%len(methodHues)], nil)
		if m%2 == m/len(methodHues)%2 { // so that a nearly equal curve shows through
			line.Dashes = []vg.Length{6, 6}
		}
		for i, power := range powers {
			line.XYs = append(line.XYs, plotter.XY{X: r.Effects[i], Y: power})
		}
		c.add(r.Methods[m], line)
	}
	c.legend = append(c.legend, legendEntry{"the table's effect", solid(mist, nil)})
	return c
}

// rocChart has a logarithmic x axis, since corrected tests all work near a rate of 0.
func rocChart(r *simulate.Result, scenario simulate.Scenario) *chart {
	var curve plotter.XYs
	for _, at := range scenario.ROC {
		if at.FalsePositiveRate > 0 {
			curve = append(curve, plotter.XY{X: math.Log10(at.FalsePositiveRate), Y: at.Power})
		}
	}
	c := &chart{
		kind: "roc", title: "ROC curve", size: halfWidth,
		reading: "The curve is what a fixed p-value cutoff gives, and each dot is the trade that a method makes on average.",
		x:       axis{label: "False positive rate of a test (log scale)", min: -1}, y: linear("Power", 0, 1),
	}
	c.add(fmt.Sprintf("Fixed cutoff (area %.2f)", scenario.Area()), solid(silver, curve))
	for m, rates := range scenario.Rates {
		if rate := rates.PFER.Value / float64(r.Nulls()); rate > 0 { // or else it is off the axis
			c.x.min = min(c.x.min, math.Floor(math.Log10(rate)-0.3))
			diameter := vg.Length(12 - 5*((m+1)%2))
			c.add(r.Methods[m], dots{methodHues[m%len(methodHues)], diameter, plotter.XYs{{X: math.Log10(rate), Y: rates.Power.Value}}})
		}
	}
	for exponent := c.x.min; exponent <= 0; exponent++ {
		rate := math.Pow(10, exponent)
		c.x.ticks = append(c.x.ticks, plot.Tick{Value: exponent, Label: tickLabel(rate, rate)})
	}
	return c
}
