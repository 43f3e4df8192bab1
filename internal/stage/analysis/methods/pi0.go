package methods

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis/judge"
	"github.com/qscan/qscan/internal/sys/usage"
)

// Estimators lists the estimators of pi0, the share of true nulls, in the order of the help text.
var Estimators = []*Estimator{
	{"smoother", "a spline through the estimates on a grid of lambdas (Storey-Tibshirani)", true, smootherPi0},
	{"lambda", "the share of p-values at or above --lambda, over 1 - lambda", false, lambdaPi0},
	{"bootstrap", "the grid estimate with the least estimated error", true, bootstrapPi0},
	{"histogram", "the level of the flat part of a 20-bin histogram (Mosig)", false, histogramPi0},
	{"regression", "the slope of the p-value plot above --lambda (Schweder-Spjøtvoll)", false, regressionPi0},
	{"mixture", "a uniform and a beta distribution, by maximum likelihood (Allison)", false, mixturePi0},
	{"lowest-slope", "conservative, and steady in small families (Benjamini-Hochberg 2000)", false, lowestSlopePi0},
}

// An Estimator estimates pi0.
type Estimator struct {
	Name, About string
	usesGrid    bool
	estimate    func(f *Family) float64
}

const givenPi0 = "given"

func findEstimator(name string) (*Estimator, error) {
	var names []string
	for _, e := range Estimators {
		if strings.EqualFold(e.Name, strings.ReplaceAll(name, "_", "-")) {
			return e, nil
		}
		names = append(names, e.Name)
	}
	if pi0, err := strconv.ParseFloat(name, 64); err == nil && pi0 > 0 && pi0 <= 1 {
		return &Estimator{Name: givenPi0, estimate: func(*Family) float64 { return pi0 }}, nil
	}
	return nil, usage.Errorf("--pi0 takes a number above 0 and at most 1, or one of %s; not %q",
		strings.Join(names, ", "), name)
}

func (f *Family) estimatePi0() {
	pi0, why := f.Estimate(f.set.estimator)
	f.Pi0FellBack = why != 0
	if why == 0 && f.Listed < judge.FewTests && f.set.estimator.Name != givenPi0 {
		why = pi0FromFewTests
	}
	// With weak signals the mixture's likelihood is nearly flat in pi0.
	if why == 0 && f.set.estimator.Name == "mixture" && pi0 < 0.75*min(1, f.pi0Above(0.5)) {
		why = pi0BelowTail
	}
	if pi0 <= f.set.Alpha && pi0 < 1 {
		why |= pi0BelowAlpha
	}
	f.Pi0 = pi0
	if f.set.usesPi0() {
		f.Warnings |= why
	}
}

// Estimate returns e's estimate, capped at 1. Where there is none it returns 1 and the reason.
func (f *Family) Estimate(e *Estimator) (float64, finding.WarningSet) {
	switch {
	case e.Name == givenPi0:
		return e.estimate(f), 0
	case f.Tests > f.Listed && f.set.TestsByGroup:
		return 1, pi0UnlistedInGroup
	case f.Tests > f.Listed:
		return 1, pi0Unlisted
	case e.usesGrid && f.countFrom(LambdaGrid[len(LambdaGrid)-1]) == 0:
		return 1, pi0NoLargeP
	}
	if pi0 := e.estimate(f); pi0 > 0 {
		return min(pi0, 1), 0
	}
	return 1, pi0NotPositive
}

// LambdaGrid is R's seq(0.05, 0.95, 0.05) to the last bit, which matters for rounded p-values.
var LambdaGrid = func() (grid [19]float64) {
	for k := range grid {
		// The conversion forbids a fused multiply-add. R holds the last point to the stated end.
		grid[k] = min(0.05+float64(float64(k)*0.05), 0.95)
	}
	return grid
}()

func (f *Family) countFrom(lambda float64) float64 {
	return float64(f.Listed - f.CountBelow(pvalue.FromFloat(lambda)))
}

// pi0Above returns the uncapped estimate from the p-values at or above lambda.
func (f *Family) pi0Above(lambda float64) float64 {
	return f.countFrom(lambda) / (float64(f.Listed) * (1 - lambda))
}

func lambdaPi0(f *Family) float64 { return f.pi0Above(f.set.Lambda) }

// GridEstimates returns the uncapped estimate at each point of LambdaGrid.
func (f *Family) GridEstimates() (estimates [len(LambdaGrid)]float64) {
	for k, lambda := range LambdaGrid {
		estimates[k] = f.pi0Above(lambda)
	}
	return estimates
}

func bootstrapPi0(f *Family) float64 {
	estimates := f.GridEstimates()
	sorted := estimates
	slices.Sort(sorted[:])
	target := sorted[1] + 0.8*(sorted[2]-sorted[1]) // the type 7 quantile at 10% of 19 values
	m := float64(f.Listed)
	best := 0.0
	leastError := math.Inf(1)
	for k, estimate := range estimates {
		above, scale := f.countFrom(LambdaGrid[k]), m*(1-LambdaGrid[k])
		squaredError := above*(1-above/m)/(scale*scale) + (estimate-target)*(estimate-target)
		if squaredError < leastError || squaredError == leastError && estimate < best {
			best, leastError = estimate, squaredError
		}
	}
	return best
}

func histogramPi0(f *Family) float64 {
	var counts [20]int64
	f.Histogram(counts[:])
	rest, bins := f.Listed, int64(len(counts))
	for _, count := range counts {
		if count*bins <= rest {
			break
		}
		rest, bins = rest-count, bins-1
	}
	return float64(rest) / float64(bins) * float64(len(counts)) / float64(f.Listed)
}

func regressionPi0(f *Family) float64 {
	var cross, squares float64
	f.eachAscending(f.CountBelow(pvalue.FromFloat(f.set.Lambda)), func(keys []pvalue.Key, before int64) bool {
		var stretchCross, stretchSquares float64 // summed apart, to keep rounding errors from growing
		for i, p := range keys {
			x := 1 - p.Float()
			stretchCross += x * float64(f.Listed-before-int64(i))
			stretchSquares += x * x
		}
		cross, squares = cross+stretchCross, squares+stretchSquares
		return true
	})
	return cross / squares / float64(f.Listed)
}

func lowestSlopePi0(f *Family) float64 {
	nulls, previous := float64(f.Listed), math.Inf(1)
	f.eachAscending(0, func(keys []pvalue.Key, before int64) bool {
		for i, p := range keys {
			estimate := float64(f.Listed-before-int64(i)) / (1 - p.Float())
			if estimate > previous {
				nulls = math.Ceil(estimate)
				return false
			}
			previous = estimate
		}
		return true
	})
	return nulls / float64(f.Listed)
}
