package engine

import (
	"math"

	"github.com/qscan/qscan/internal/pvalue"
)

// Findings is a set of things to tell the user about a family.
type Findings uint64

const (
	noTests Findings = 1 << iota
	pi0Unlisted
	pi0NoLargeP
	pi0NotPositive
	pi0FromFewTests
	filtered
	spikeAtOne
	uShaped
	conservative
	coarse
	inflated
	// FindingKinds is the number of different findings.
	FindingKinds = iota
)

var findingTexts = [FindingKinds]string{
	"there are no p-values to adjust; check --p-col and --where",
	"pi0 is set to 1, because it cannot be estimated when --tests counts p-values that are not listed; give --pi0 a number if you know it",
	"pi0 is set to 1, because no p-value reaches 0.95, where the estimate is read; try --pi0 lambda, or give --pi0 a number",
	"pi0 is set to 1, because its estimate is not positive; try another --pi0 estimator, or give it a number",
	"pi0 rests on fewer than 100 tests and is unreliable; use the bh method, or --pi0 1",
	"no p-value is above 0.5, so the table looks filtered and the results too optimistic; give the true number of tests with --tests",
	"there is a spike of p-values at exactly 1, often placeholders for untested rows, which inflate pi0; leave them out with --where",
	"the p-value histogram is U-shaped, so pi0 is overestimated; if the tests are one-sided, consider two-sided ones",
	"the p-values look conservative, with more large ones than chance gives, so discoveries are lost; check the test's model, or leave out low-information rows with --where",
	"the p-values are coarse or discrete, so many results tie and pi0 is approximate; if they were rounded, export more digits",
	"the test statistics are strongly inflated across the whole range (lambda_gc above 1.3); unless true signals are that common, check for confounding such as population structure",
}

// Has reports whether the finding with this index, below FindingKinds, is in the set.
func (s Findings) Has(kind int) bool { return s>>kind&1 != 0 }

// FindingText returns a finding in plain words, with its remedy.
func FindingText(kind int) string { return findingTexts[kind] }

// Texts returns the text of each finding in the set.
func (s Findings) Texts() []string {
	texts := []string{}
	for kind, text := range findingTexts {
		if s.Has(kind) {
			texts = append(texts, text)
		}
	}
	return texts
}

// fewTests is the size under which a family's histogram says little.
const fewTests = 100

// diagnose reads the shape of the p-values. Each sign must be both large and far beyond chance,
// so that thousands of clean families raise none.
func (f *Family) diagnose() {
	if f.Listed < fewTests || f.Tests > f.Listed {
		return
	}
	share := func(above, atMost float64) float64 {
		return float64(f.CountAtMost(pvalue.FromFloat(atMost)) - f.CountAtMost(pvalue.FromFloat(above)))
	}
	if share(0.5, 1) == 0 {
		f.Findings |= filtered
		return
	}
	belowOne := f.CountBelow(pvalue.One)
	ones := float64(f.Listed - belowOne)
	if exceeds(ones, 0.005*float64(f.Listed), 1.5) { // rounding to two digits turns 0.5% into 1
		f.Findings |= spikeAtOne
	}
	// These bounds fall between two-digit values.
	low, middle, high := float64(f.CountAtMost(pvalue.FromFloat(0.095))), share(0.295, 0.695)/4, share(0.895, 1)-ones
	switch {
	case exceeds(low, middle, 1.25) && exceeds(high, middle, 1.25):
		f.Findings |= uShaped
	case exceeds(share(0.495, 1)-ones, 0.505*float64(belowOne), 1.1):
		f.Findings |= conservative
	}
	if f.isCoarse(belowOne) {
		f.Findings |= coarse
	}
	// True signals stretch the tail far more than the middle. Confounding stretches both alike.
	if f.Listed >= 5000 && f.LambdaGC > 1.3 && f.inflationAt(0.05) < 1.15*f.LambdaGC {
		f.Findings |= inflated
	}
}

// exceeds reports whether a count is above factor times its expectation, and far beyond chance.
func exceeds(count, expected, factor float64) bool {
	return count > factor*expected && math.Sqrt(count)-math.Sqrt(expected) > 2.5 // five standard errors
}

// isCoarse reports whether most of a few evenly spaced p-values are tied with many others.
func (f *Family) isCoarse(n int64) bool {
	const probes = 7
	tied := 0
	for i := int64(1); i <= probes && n >= fewTests; i++ {
		if p := f.Key(n * i / (probes + 1)); f.CountAtMost(p)-f.CountBelow(p) > max(3, n/400) {
			tied++
		}
	}
	return tied > probes/2
}
