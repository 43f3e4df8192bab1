package methods

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
)

// fewTests is the size under which a family's histogram says little.
const fewTests = 100

// diagnose reads the shape of the p-values. Each sign must be both large and far beyond chance,
// so that thousands of clean families raise none.
func (f *Family) diagnose() {
	if f.plan.Tests == 0 && f.Listed >= 10 && f.countUpTo(0.05) == float64(f.Listed) {
		f.Warnings |= onlySmall
		return
	}
	if f.Listed < fewTests || f.Tests > f.Listed {
		return
	}
	if f.countUpTo(0.5) == float64(f.Listed) {
		f.Warnings |= filtered
		return
	}
	n, belowOne := float64(f.Listed), f.CountBelow(pvalue.One)
	// Rounding to two digits turns 0.5% of uniform p-values into 1.
	if (interval{n - float64(belowOne), 0.005}).denserThan(interval{float64(belowOne), 0.995}, 1.5, beyondChance) {
		f.Warnings |= spikeAtOne
	}
	if f.isCoarse(belowOne) {
		f.Warnings |= coarse
	}
	f.Warnings |= f.risingShape(belowOne)
	if f.Warnings&uShaped == 0 && f.isInflated() {
		f.Warnings |= inflated
	}
}

func (f *Family) countUpTo(p float64) float64 { return float64(f.CountAtMost(pvalue.FromFloat(p))) }

// beyondChance is in standard errors. Chance goes that far once in 3 million times.
const beyondChance = 5

// An interval is part of the range from 0 to 1, with the number of p-values in it.
type interval struct{ count, width float64 }

// denserThan reports whether s has over factor times the density of other, and is denser by so
// many standard errors, which the binomial likelihood ratio measures.
func (s interval) denserThan(other interval, factor, standardErrors float64) bool {
	if s.count/s.width <= factor*other.count/other.width {
		return false
	}
	density, deviance := (s.count+other.count)/(s.width+other.width), 0.0
	for _, one := range [...]interval{s, other} {
		if one.count > 0 {
			deviance += 2 * one.count * math.Log(one.count/(density*one.width))
		}
	}
	return deviance > standardErrors*standardErrors
}

// risingShape looks for a histogram that rises toward 1, which no mixture of true nulls and signals
// does. It leaves out p-values of exactly 1, and its bounds fall between values of two digits.
func (f *Family) risingShape(belowOne int64) model.WarningSet {
	between := func(above, atMost float64) interval {
		return interval{min(f.countUpTo(atMost), float64(belowOne)) - f.countUpTo(above), atMost - above}
	}
	leftEnd, rightEnd := interval{f.countUpTo(0.055), 0.055}, between(0.945, 1)
	switch middle := between(0.195, 0.895); {
	case rightEnd.denserThan(middle, 1.25, beyondChance) && rightEnd.denserThan(between(0.595, 0.895), 1.2, 3) &&
		leftEnd.denserThan(middle, 1.25, 3):
		return uShaped
	case between(0.495, 1).denserThan(interval{f.countUpTo(0.495), 0.495}, 1.2, beyondChance),
		between(0.495, 1).denserThan(between(0.055, 0.395), 1.2, beyondChance): // past a peak of signals
		return conservative
	}
	return 0
}

// isCoarse reports whether most of a few evenly spaced p-values are tied with many others. It
// passes over small ones, which may share a floor or have underflowed.
func (f *Family) isCoarse(belowOne int64) bool {
	const probes = 7
	small := f.CountAtMost(pvalue.FromFloat(0.01))
	n, tied := belowOne-small, 0
	for i := int64(1); i <= probes && n >= fewTests/2; i++ {
		if p := f.Key(small + n*i/(probes+1)); f.CountAtMost(p)-f.CountBelow(p) > max(4, n/400) {
			tied++
		}
	}
	return tied > probes/2
}

// isInflated reports whether the p-values are those of null statistics that were all multiplied
// by one large factor, as confounding does. True signals stretch some quantiles more than others.
// In a small family the two cannot be told apart.
func (f *Family) isInflated() bool {
	if f.Listed < 5000 || !(f.LambdaGC > 1.3) {
		return false
	}
	// Up to this share of the tests may be signals on top of the inflation.
	const signals = 0.015
	n := float64(f.Listed)
	for _, share := range [...]float64{0.25, 0.1, 0.03, 0.005, 0.001} {
		z := math.Sqrt(f.LambdaGC) * distuv.UnitNormal.Quantile(share/2)
		excess := f.countUpTo(math.Erfc(-z/math.Sqrt2))/n - share
		chance := 3.5 * math.Sqrt(share/n)
		if excess > max(signals, chance) || excess < -chance-0.2*share {
			return false
		}
	}
	return true
}
