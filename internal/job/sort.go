package job

import (
	"context"
	"errors"

	"github.com/qscan/qscan/internal/store/extsort"
	"github.com/qscan/qscan/internal/store/spill"
)

// Sort returns records in order, in an Array that the job owns. It frees those that it is given.
func Sort[T any](ctx context.Context, r *Resources, records spill.Slice[T],
	compare func(a, b T) int) (spill.Slice[T], error) {
	memory := r.Budget.Working
	if r.CanSpill() {
		memory = r.Budget.SortRecords(r.Held())
	}
	sorted, err := extsort.Records(ctx, records, compare, r.Grant(memory))
	if err != nil {
		return spill.Slice[T]{}, errors.Join(err, records.Free())
	}
	return Own(r, sorted).All(), records.Free()
}
