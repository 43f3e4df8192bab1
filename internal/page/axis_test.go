package page

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestTicksSayWhereTheyAre(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		high := math.Pow(10, rapid.Float64Range(-280, 300).Draw(t, "exponent"))
		a := Linear("", high*rapid.Float64Range(0, 0.999).Draw(t, "start"), high)
		for _, tick := range a.Ticks {
			said, err := strconv.ParseFloat(strings.ReplaceAll(tick.Label, ",", ""), 64)
			if err != nil || math.Abs(said-tick.Value) > 1e-8*high {
				t.Fatalf("%q at %v", tick.Label, tick.Value)
			}
		}
		if len(a.Ticks) < 2 || len(a.Ticks) > 6 {
			t.Fatalf("got %v", a.Ticks)
		}
	})
}

func TestStrengthsKeepTheirOrderOnTheAxis(t *testing.T) {
	for _, strengths := range [][]float64{{0, 0.5, math.Inf(1)}, {0, 7.3, 20, 99}, {0, 7.3, 21, 400, 5000, math.Inf(1)}, {19, 1e300}} {
		var scale StrengthScale
		for _, s := range strengths {
			scale.Include(s)
		}
		top, below := scale.Axis("").Max, -1.0
		for _, s := range strengths {
			at := scale.Place(s)
			if !(at > below && at <= top && top <= 5.2*knee) || s <= knee && at != s {
				t.Errorf("%v: %v is at %v of %v", strengths, s, at, top)
			}
			below = at
		}
	}
}
