package analysis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis/judge"
	"github.com/qscan/qscan/internal/stage/analysis/methods"
	"github.com/qscan/qscan/internal/stage/sorting"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/usage"
)

// A cut table has a small median, which would pass for inflation.
var autoGCRequirement = judge.Requirement{
	Need:   "--gc auto needs the median of all tests",
	Remedy: "use the whole table, or give --gc the lambda of the whole study", OfEachGroup: true,
}

// checkGC reads Options.GC. Genomic control is no transform, since its lambda may come from the sorted keys.
func (a *Adjust) checkGC() error {
	switch a.options.GC {
	case "":
		return nil
	case "auto":
		a.required = append(a.required, autoGCRequirement)
		return nil
	}
	lambda, err := strconv.ParseFloat(a.options.GC, 64)
	if err != nil || !(lambda > 0 && lambda <= math.MaxFloat64) {
		return usage.Errorf("--gc takes auto or a positive number, such as 1.05, not %q", a.options.GC)
	}
	if lambda < 1 {
		a.res.Warnings.Addf("--gc %g is below 1, so it makes p-values smaller; it is usual to stop at 1", lambda)
	}
	a.gcLambda = lambda
	return nil
}

// findLambdas returns that of each family, or 0 for one without p-values.
func (a *Adjust) findLambdas(ctx context.Context, t *Transformed, sorted *sorting.Sorted) ([]float64, error) {
	sizes, err := a.readSizes(ctx, t.Tests.Index)
	if err != nil {
		return nil, err
	}
	lambdas := make([]float64, t.Tests.FamilyCount())
	for family := range lambdas {
		var err error
		switch keys := sorted.Family(family); {
		case keys.Len() == 0:
		case t.lambdas != nil:
			lambdas[family] = t.lambdas[family]
		case a.gcLambda > 0:
			lambdas[family] = a.gcLambda
		default:
			lambdas[family], err = ownLambda(keys, sizes.of(family))
		}
		if err != nil || ctx.Err() != nil {
			return nil, errors.Join(t.Tests.InFamily(uint32(family), err), context.Cause(ctx))
		}
	}
	return lambdas, nil
}

func ownLambda(sorted spill.Slice[pvalue.Key], tests int64) (float64, error) {
	lambda, err := methods.Inflation(sorted, tests)
	if err == nil && !(lambda <= math.MaxFloat64) {
		err = errors.New("--gc auto needs the median p-value, which is 0 or is not listed; give --gc a number")
	}
	return max(1, lambda), err
}

func describeLambdas(fit *model.Fit, lambdas []float64) {
	least, most := math.Inf(1), 0.0
	for _, lambda := range lambdas {
		if lambda > 0 {
			least, most = min(least, lambda), max(most, lambda)
		}
	}
	if most > 0 {
		fit.Remark("gc", fmt.Sprintf("lambda %s; all figures are those of p_gc", describeRange(least, most)))
	}
	fit.AddMeasure("gc_factor", func(family uint32) float64 { return cmp.Or(lambdas[family], math.NaN()) })
}

// corrected returns the tests under any genomic control, for a transform to read. The first call fixes
// the lambdas, so that they are those of all tests, before any filter.
func (a *Adjust) corrected(ctx context.Context, t *Transformed) (*model.Tests, error) {
	if a.options.GC == "" {
		return t.Tests, nil
	}
	if t.lambdas == nil {
		err := withSorted(ctx, a.res, t.Unsorted(), func(sorted *sorting.Sorted) (err error) {
			t.lambdas, err = a.findLambdas(ctx, t, sorted)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	tests := *t.Tests
	tests.Keys = deflate(t.Tests, t.lambdas)
	return &tests, nil
}

// deflate returns keys that are put under genomic control as they are read.
func deflate(tests *model.Tests, lambdas []float64) spill.Slice[pvalue.Key] {
	raw := tests.Points()
	return spill.Computed(raw.Keys.Len(), func(keys []pvalue.Key, start int64) error {
		families, err := raw.Families.Read(start, len(keys), new([]uint32))
		if err := cmp.Or(err, raw.Keys.Copy(keys, start)); err != nil {
			return err
		}
		for i, key := range keys {
			keys[i] = key.Deflate(lambdas[curve.FamilyAt(families, i)])
		}
		return nil
	})
}

// deflateSorted is deflate for sorted keys, whose order it keeps. Its result is valid as long as those are.
func deflateSorted(sorted *sorting.Sorted, lambdas []float64) *sorting.Sorted {
	search := func(from, to int64, past func(pvalue.Key) bool) (int64, error) { // within one family
		next, _ := slices.BinarySearch(sorted.Starts, from+1)
		return sorted.Keys.Sub(from, to).Search(func(key pvalue.Key) bool { return past(key.Deflate(lambdas[next-1])) })
	}
	corrected := *sorted
	corrected.Keys = spill.Searched(sorted.Keys.Len(), func(keys []pvalue.Key, start int64) error {
		if err := sorted.Keys.Copy(keys, start); err != nil {
			return err
		}
		next, _ := slices.BinarySearch(sorted.Starts, start+1) // the family after that of the key
		for i, key := range keys {
			for sorted.Starts[next] <= start+int64(i) {
				next++
			}
			keys[i] = key.Deflate(lambdas[next-1])
		}
		return nil
	}, search)
	return &corrected
}

func describeRange(least, most float64) string {
	if least == most {
		return fmt.Sprintf("%.6g", least)
	}
	return fmt.Sprintf("%.6g to %.6g", least, most)
}
