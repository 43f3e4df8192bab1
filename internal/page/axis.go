package page

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/sys/message"
)

// An Axis has a fixed range and ticks.
type Axis struct {
	Label    string
	Min, Max float64
	Ticks    []plot.Tick
}

func (a Axis) applyTo(target *plot.Axis) {
	target.Min = a.Min
	target.Max = a.Max
	target.Tick.Marker = plot.ConstantTicks(a.Ticks)
	target.Label.Text, target.Label.Padding, target.Tick.Length = a.Label, 5, 4
	target.Label.TextStyle.Font, target.Tick.Label.Font = sans(13), sans(12)
	target.Width, target.Tick.Width = 0.8, 0.8
}

// ticksWithRoom leaves out each tick whose label would touch the one before, on a level axis so long.
// It gives negative numbers a true minus sign.
func (a Axis) ticksWithRoom(length vg.Length) (ticks plot.ConstantTicks) {
	free := vg.Length(math.Inf(-1))
	for _, tick := range a.Ticks {
		middle := length * vg.Length((tick.Value-a.Min)/(a.Max-a.Min))
		reach := textStyle(12).Width(tick.Label)/2 + 1.2
		if middle-reach >= free {
			if tick.Value < 0 && strings.HasPrefix(tick.Label, "-") {
				tick.Label = "−" + tick.Label[1:]
			}
			ticks = append(ticks, tick)
			free = middle + reach
		}
	}
	return ticks
}

// Linear returns an axis with at most six round ticks.
func Linear(label string, low, high float64) Axis { return LinearFrom(label, low, high, 0) }

// Counting returns an axis from 0 with whole ticks.
func Counting(label string, high float64) Axis { return LinearFrom(label, 0, max(high, 1), 1) }

// LinearFrom is Linear with ticks at least leastStep apart.
func LinearFrom(label string, low, high, leastStep float64) Axis {
	if !(high-low > 1e-290) {
		high = low + 1
	}
	a := Axis{Label: label, Min: low, Max: high}
	rough := max((high-low)/5.9, leastStep)
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if factor*step >= rough {
			step *= factor
			break
		}
	}
	for i := math.Ceil(low/step - 1e-9); i*step <= high+step*1e-9; i++ {
		a.Ticks = append(a.Ticks, plot.Tick{Value: min(max(i*step, low), high), Label: TickLabel(i*step, high)})
	}
	return a
}

// TickLabel writes x in the notation that suits an axis up to high.
func TickLabel(x, high float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 10, 64), 64)
	switch {
	case rounded == 0:
		return "0"
	case high < 0.001 || high >= 1e12:
		return TrimExponent(strconv.FormatFloat(rounded, 'e', -1, 64))
	case rounded >= 1000 && rounded == math.Trunc(rounded):
		return message.Count(int64(rounded))
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// TrimExponent turns 1e-05 into 1e-5, and 1e+06 into 1e6.
var TrimExponent = strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace

// Short writes a p-value or an expected count with three digits, and a dash for none.
func Short(k pvalue.Key) string {
	if k == pvalue.Missing {
		return "–"
	}
	return TrimExponent(message.Short(k))
}

// Ratio writes pi0 or lambda_gc, and a dash for none.
func Ratio(x float64) string {
	if math.IsNaN(x) {
		return "–"
	}
	return strconv.FormatFloat(x, 'f', 3, 64)
}
