package engine

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/optimize"

	"github.com/qscan/qscan/internal/pvalue"
)

// The likelihood is unbounded at 0 and 1, so p-values are clamped to this range.
const (
	mixtureLeast = 1e-300
	mixtureMost  = 1 - 1e-10
)

// A mixtureCell stands for neighbouring p-values in the likelihood.
type mixtureCell struct{ lnP, lnComplement, share float64 }

// mixturePi0 fits pi0 + (1 - pi0) Beta(a, b), with a <= 1 <= b, by maximum likelihood.
func mixturePi0(f *Family) float64 {
	cells := f.mixtureCells()
	// The squares keep each parameter in its range and let it reach the bound.
	parameters := func(x []float64) (pi0, a, b float64) {
		return 1 / (1 + x[0]*x[0]), 1 / (1 + x[1]*x[1]), 1 + x[2]*x[2]
	}
	problem := optimize.Problem{Func: func(x []float64) float64 {
		pi0, a, b := parameters(x)
		lnWeight, loss := math.Log1p(-pi0)-mathext.Lbeta(a, b), 0.0
		for _, c := range cells {
			loss -= c.share * math.Log(pi0+math.Exp(lnWeight+(a-1)*c.lnP+(b-1)*c.lnComplement))
		}
		return loss
	}}
	best := optimize.Location{X: make([]float64, 3)} // the uniform distribution, whose loss is 0
	for _, start := range [][]float64{{0.6, 1, 1.5}, {0.15, 2, 8}} {
		settings := optimize.Settings{FuncEvaluations: 3000, Converger: &optimize.FunctionConverge{Absolute: 1e-11, Iterations: 40}}
		fit, err := optimize.Minimize(problem, start, &settings, &optimize.NelderMead{SimplexSize: 0.3})
		if err == nil && fit.F < best.F {
			best = fit.Location
		}
	}
	// Beta(1, 1) is uniform too, so on null data any pi0 fits. Without this test, at the 1% point
	// of chi-square with 3 df, such data could get a pi0 near 0 and q-values to match.
	const leastGain = 11.34 / 2
	if -best.F*float64(f.Listed) < leastGain {
		return 1
	}
	pi0, _, _ := parameters(best.X)
	return pi0
}

// mixtureCells cuts the logit scale finely near the middle, and more widely in the tails.
func (f *Family) mixtureCells() []mixtureCell {
	logit := func(p pvalue.Key) float64 {
		x := min(max(p.Float(), mixtureLeast), mixtureMost)
		return math.Log(x / (1 - x))
	}
	var cells []mixtureCell
	for _, c := range f.cells(func(first pvalue.Key) pvalue.Key {
		if first.Float() >= mixtureMost {
			return pvalue.One
		}
		x := logit(first)
		return pvalue.FromFloat(1 / (1 + math.Exp(-x-(2+math.Abs(x))/64)))
	}) {
		x := (logit(c.first) + logit(c.last)) / 2
		lnComplement := -math.Log1p(math.Exp(x))
		cells = append(cells, mixtureCell{x + lnComplement, lnComplement, float64(c.count) / float64(f.Listed)})
	}
	return cells
}
