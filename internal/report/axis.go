package report

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/qscan/qscan/internal/output"
	"github.com/qscan/qscan/internal/pvalue"
)

type axis struct {
	label    string
	min, max float64
	ticks    []plot.Tick
}

func (a axis) applyTo(target *plot.Axis) {
	target.Min, target.Max, target.Tick.Marker = a.min, a.max, plot.ConstantTicks(a.ticks)
	target.Label.Text, target.Label.Padding, target.Tick.Length = a.label, 5, 4
	target.Label.TextStyle.Font, target.Tick.Label.Font = sans(13), sans(12)
	target.Width, target.Tick.Width = 0.8, 0.8
}

// linear returns an axis with at most six round ticks.
func linear(label string, low, high float64) axis { return linearFrom(label, low, high, 0) }

// counting returns an axis from 0 with whole ticks.
func counting(label string, high float64) axis { return linearFrom(label, 0, max(high, 1), 1) }

func linearFrom(label string, low, high, leastStep float64) axis {
	if !(high-low > 1e-290) {
		high = low + 1
	}
	a, rough := axis{label: label, min: low, max: high}, max((high-low)/5.9, leastStep)
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if factor*step >= rough {
			step *= factor
			break
		}
	}
	for i := math.Ceil(low/step - 1e-9); i*step <= high+step*1e-9; i++ {
		a.ticks = append(a.ticks, plot.Tick{Value: min(max(i*step, low), high), Label: tickLabel(i*step, high)})
	}
	return a
}

// tickLabel writes x in the notation that suits an axis up to high.
func tickLabel(x, high float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 10, 64), 64)
	switch {
	case rounded == 0:
		return "0"
	case high < 0.001 || high >= 1e12:
		return trimExponent(strconv.FormatFloat(rounded, 'e', -1, 64))
	case rounded >= 1000 && rounded == math.Trunc(rounded):
		return output.Count(int64(rounded))
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

var trimExponent = strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace

// short writes a p-value or an expected count with three digits, and a dash for none.
func short(k pvalue.Key) string {
	if k == pvalue.Missing {
		return "–"
	}
	return trimExponent(output.Short(k))
}

// ratio writes pi0 or lambda_gc, and a dash for none.
func ratio(x float64) string {
	if math.IsNaN(x) {
		return "–"
	}
	return strconv.FormatFloat(x, 'f', 3, 64)
}

// A strengthScale places -log10 p on an axis. It is linear, unless a few extreme values would then
// flatten the rest: in that case it turns logarithmic at the knee.
type strengthScale struct {
	top float64 // the largest finite value
	// zeros asks for a place, above the top, for p-values of 0.
	zeros bool
}

const (
	knee = 20.0 // above Bonferroni's threshold for any number of tests
	// aboveKnee is the height that the logarithmic part takes.
	aboveKnee = 12.0
)

func (s *strengthScale) include(strength float64) {
	if math.IsInf(strength, 1) {
		s.zeros = true
	} else {
		s.top = max(s.top, strength)
	}
}

func (s strengthScale) bent() bool { return s.top > 5*knee }

func (s strengthScale) place(strength float64) float64 {
	switch {
	case math.IsInf(strength, 1):
		return s.place(max(s.top, 1)) * 1.1
	case s.bent() && strength > knee:
		return knee + aboveKnee*math.Log(strength/knee)/math.Log(s.top/knee)
	}
	return strength
}

// markKnee rules the line where the scale changes, so that the bend is not taken for the data's.
func (s strengthScale) markKnee(c *chart) {
	if s.bent() {
		c.add("", solid(mist, c.horizontal(knee)))
	}
}

func (s strengthScale) axis(label string) axis {
	height := s.place(max(s.top, 1))
	a := linear(label, 0, height)
	if s.bent() {
		a = linear(label+" (log scale above 20)", 0, knee)
		for decade := 10.0; decade <= s.top; decade *= 10 {
			for _, value := range []float64{decade, 2 * decade, 5 * decade} {
				if value > knee && value <= s.top && s.place(value) > a.ticks[len(a.ticks)-1].Value+aboveKnee/4 {
					a.ticks = append(a.ticks, plot.Tick{Value: s.place(value), Label: tickLabel(value, value)})
				}
			}
		}
	}
	if a.max = height * 1.03; s.zeros {
		a.max = s.place(math.Inf(1))
		a.ticks = append(a.ticks, plot.Tick{Value: a.max, Label: "p = 0"})
	}
	return a
}
