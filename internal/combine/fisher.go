package combine

import (
	"math"

	"github.com/qscan/qscan/internal/pvalue"
)

var fisher = &Method{
	Name:  "fisher",
	About: "independent tests; finds a few strong or many weak signals",
	terms: []func(pvalue.Key, Term) Term{func(p pvalue.Key, _ Term) Term { return Term{x: -p.Ln()} }},
	result: func(_ *family, tests float64, sums []sum) pvalue.Key {
		return gammaTail(tests, sums[0].total().float())
	},
}

// gammaTail returns the chance that chi-square with 2m degrees of freedom exceeds 2x, which is the
// chance that a Poisson count of mean x is below m. The sum runs from m away from the mean, where
// the terms shrink, and so takes at most about 10 sqrt(m) of them.
func gammaTail(m, x float64) pvalue.Key {
	const negligible = 1e-20
	series, term := 1.0, 1.0
	switch {
	case math.IsInf(x, 1):
		return pvalue.Zero
	case x < m-1:
		for k := m + 1; term > negligible; k++ {
			term *= x / k
			series += term
		}
		return pvalue.FromFloat(1 - series*math.Exp(lnPoisson(m, x)))
	}
	for k := m - 1; k > 0 && term > negligible; k-- {
		term *= k / x
		series += term
	}
	return pvalue.FromLn(lnPoisson(m-1, x) + math.Log(series))
}

// lnPoisson returns ln(x^k e^-x / k!). For a large k its parts nearly cancel, so they are taken
// relative to the peak at x = k, whose height comes from Stirling's series.
func lnPoisson(k, x float64) float64 {
	switch {
	case k == 0:
		return -x
	case k < 20:
		lnFactorial, _ := math.Lgamma(k + 1)
		return k*math.Log(x) - x - lnFactorial
	}
	r := 1 / (k * k)
	peak := -math.Log(2*math.Pi*k)/2 - (1.0/12-r*(1.0/360-r*(1.0/1260-r/1680)))/k
	return peak + (k*math.Log1p((x-k)/k) - (x - k))
}
