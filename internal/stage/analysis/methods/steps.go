package methods

import (
	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
)

// A StepStore receives a curve's steps. *spill.Array[curve.Step] is one.
type StepStore interface {
	Append(steps ...curve.Step) error
	Reserve(steps []curve.Step, later *spill.Copies) error
	All() spill.Slice[curve.Step]
}

// MemorySteps is a StepStore in memory.
type MemorySteps []curve.Step

// Append adds steps at the end.
func (m *MemorySteps) Append(steps ...curve.Step) error {
	*m = append(*m, steps...)
	return nil
}

// Reserve is Append.
func (m *MemorySteps) Reserve(steps []curve.Step, _ *spill.Copies) error { return m.Append(steps...) }

// All returns the steps so far.
func (m *MemorySteps) All() spill.Slice[curve.Step] { return spill.Of([]curve.Step(*m)) }

// A stepWriter gathers one family's steps for a StepStore.
type stepWriter struct {
	store     StepStore
	direction curve.Direction
	steps     spill.Appender[curve.Step]
}

// add starts a step at p, which is further along the curve than the last one or tied with it.
// The first of tied p-values decides for all of them.
func (w *stepWriter) add(p, value pvalue.Key) {
	position := w.direction.Position(p)
	if last := w.steps.Last(); last == nil || last.Value != value && last.Position != position {
		w.steps.Add(curve.Step{Position: position, Value: value})
	}
}

// A rankRule gives the value of p at a rank, counted from 1, before it is made monotone and capped.
type rankRule func(f *Family, p pvalue.Key, rank float64) pvalue.Key

// stepUp is the running minimum of rule from the largest p-value. Unlisted tests have the value 1.
func stepUp(rule rankRule) *scan {
	return &scan{curve.Descending, func(f *Family, out *stepWriter) {
		least := pvalue.Missing
		f.eachDescending(func(keys []pvalue.Key, before int64) {
			for i := len(keys) - 1; i >= 0; i-- {
				if value := rule(f, keys[i], float64(before+int64(i)+1)); value < least {
					least = min(value, pvalue.One)
					out.add(keys[i], least)
				}
			}
		})
	}}
}

// stepDown is the running maximum of rule from the smallest p-value.
func stepDown(rule rankRule) *scan {
	return &scan{curve.Ascending, func(f *Family, out *stepWriter) {
		greatest := pvalue.Zero
		f.eachAscending(0, func(keys []pvalue.Key, before int64) bool {
			for i, p := range keys {
				greatest = max(greatest, min(rule(f, p, float64(before+int64(i)+1)), pvalue.One))
				out.add(p, greatest)
				if greatest == pvalue.One {
					return false
				}
			}
			return true
		})
	}}
}
