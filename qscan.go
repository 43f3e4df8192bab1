// Package qscan corrects p-values for multiple testing, in slices and in tables of any size.
//
// [Adjust], [EstimatePi0], [Combine] and [Empirical] work on slices, in which NaN is a missing value.
// [AdjustFiles], [CombineFiles], [LociFiles], [QTLGenes], [QTLPairs] and [ReplicateHits] do what the qscan
// command does, in bounded memory.
//
// The zero value of every option means the command's default. Options have the names of the
// command's flags, and errors and warnings name them as flags: --tests is Tests.
//
// Every function is safe for concurrent use, leaves its arguments unchanged, and changes no setting
// of the process.
package qscan

import (
	"cmp"
	"strconv"

	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/sys/usage"
)

// ErrUsage matches, under [errors.Is], an error in the options rather than in the data or in I/O.
var ErrUsage = usage.Err

// Statistics choose how a family of tests is adjusted.
type Statistics struct {
	// Methods are any of bh, by, storey, pfdr, bky, ihw, lfdr, bonferroni, sidak, holm, holm-sidak,
	// hochberg, hommel, kfwer and pfer, or their names in R or statsmodels. The default is bh and storey.
	// [AdjustFiles] with Input.By also takes hierarchical.
	Methods []string
	// Alpha is the level for discoveries, bky and hierarchical. The default is 0.05.
	Alpha float64
	// Estimator estimates pi0, the share of true nulls. It is smoother (the default), lambda,
	// bootstrap, histogram, regression, mixture or lowest-slope.
	Estimator string
	// Pi0, if not 0, is used in place of an estimate.
	Pi0 float64
	// Lambda is where the lambda and regression estimators start to count. The default is 0.5.
	Lambda *float64
	// Tests is the family's true size, when only its smallest p-values are given.
	Tests int64
	// Tolerate is the number of false positives that kfwer allows. The default is 1.
	Tolerate *int64
	// GC, if not 0, is the lambda of genomic control, which divides each test's chi-square statistic.
	// AutoGC takes each family's own inflation instead, or 1 if that is more.
	GC     float64
	AutoGC bool
}

// applyTo sets the statistics of a request that has the defaults.
func (s Statistics) applyTo(r *pipeline.Request) error {
	stats := &r.Stats
	if len(s.Methods) > 0 {
		stats.Methods = s.Methods
	}
	stats.Alpha = cmp.Or(s.Alpha, stats.Alpha)
	stats.Pi0 = cmp.Or(s.Estimator, stats.Pi0)
	stats.Tests = s.Tests
	override(&stats.Lambda, s.Lambda)
	override(&stats.Tolerate, s.Tolerate)
	r.Given = map[string]bool{"method": len(s.Methods) > 0, "lambda": s.Lambda != nil, "tolerate": s.Tolerate != nil}
	if s.Pi0 != 0 && s.Estimator != "" {
		return usage.Errorf("give Pi0 or Estimator, not both")
	}
	if s.Pi0 != 0 {
		stats.Pi0 = strconv.FormatFloat(s.Pi0, 'g', -1, 64)
	}
	switch {
	case s.GC != 0 && s.AutoGC:
		return usage.Errorf("give GC or AutoGC, not both")
	case s.GC != 0:
		stats.GC = strconv.FormatFloat(s.GC, 'g', -1, 64)
	case s.AutoGC:
		stats.GC = "auto"
	}
	return nil
}

func override[T any](setting, given *T) {
	if given != nil {
		*setting = *given
	}
}

// A Scale says how a number stands for a p-value. On a log scale, values far below the least
// float64 keep their rank and size: 1e-400 is 400 on [NegLog10].
type Scale string

// The scales.
const (
	Plain    Scale = "p"
	NegLog10 Scale = "neglog10"
	Log10    Scale = "log10"
	Ln       Scale = "ln"
	Phred    Scale = "phred" // -10 log10 p
)

// A Tail says which test statistics are extreme.
type Tail string

// The tails. The default is Upper.
const (
	Upper Tail = "upper"
	Lower Tail = "lower"
	// Both compares absolute values.
	Both Tail = "both"
)
