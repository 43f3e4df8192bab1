package page

import (
	"math"

	"gonum.org/v1/plot"
)

// A StrengthScale places -log10 p on an axis. It is linear, unless a few extreme values would then
// flatten the rest: in that case it turns logarithmic at the knee.
type StrengthScale struct {
	Top float64 // the largest finite value
	// HasLabels asks for room for a name above the top.
	HasLabels bool
	// zeros asks for a place, above the top, for p-values of 0.
	zeros bool
}

const (
	knee = 20.0 // above Bonferroni's threshold for any number of tests
	// aboveKnee is the height that the logarithmic part takes.
	aboveKnee = 12.0
)

// Include makes room for a value of -log10 p, which may be infinite.
func (s *StrengthScale) Include(strength float64) {
	if math.IsInf(strength, 1) {
		s.zeros = true
	} else {
		s.Top = max(s.Top, strength)
	}
}

func (s StrengthScale) bent() bool { return s.Top > 5*knee }

// Place returns the height of a value on the Axis.
func (s StrengthScale) Place(strength float64) float64 {
	switch {
	case math.IsInf(strength, 1):
		return s.Place(max(s.Top, 1)) * 1.1
	case s.bent() && strength > knee:
		return knee + aboveKnee*math.Log(strength/knee)/math.Log(s.Top/knee)
	}
	return strength
}

// MarkKnee rules the line where the scale changes, so that the bend is not taken for the data's.
func (s StrengthScale) MarkKnee(c *Chart) {
	if s.bent() {
		c.Add("", Solid(Mist, c.Horizontal(knee)))
	}
}

// Axis spans all that was included.
func (s StrengthScale) Axis(label string) Axis {
	height := s.Place(max(s.Top, 1))
	headroom := 1.03
	if s.HasLabels {
		headroom = 1.1
	}
	a := Linear(label, 0, height)
	if !s.zeros {
		a = Linear(label, 0, height*headroom)
	}
	if s.bent() {
		a = Linear(label+" (log scale above 20)", 0, knee)
		for decade := 10.0; decade <= s.Top; decade *= 10 {
			for _, value := range []float64{decade, 2 * decade, 5 * decade} {
				if value > knee && value <= s.Top && s.Place(value) > a.Ticks[len(a.Ticks)-1].Value+aboveKnee/4 {
					a.Ticks = append(a.Ticks, plot.Tick{Value: s.Place(value), Label: TickLabel(value, value)})
				}
			}
		}
	}
	a.Max = height * headroom
	if s.zeros {
		place := s.Place(math.Inf(1))
		a.Ticks = append(a.Ticks, plot.Tick{Value: place, Label: "p = 0"})
		a.Max = place * headroom
	}
	return a
}
