package output

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
)

// filterRows adds the filters that the options ask for, and narrows the inputs to the rows that may pass.
func (p *pass) filterRows(ctx context.Context, fit *model.Fit) (*model.Fit, error) {
	if p.options.Significant {
		fit.Filters = append(fit.Filters, significant(fit.Plan))
	}
	if p.options.Lead { // which knows the tests by their indexes among all
		filter, err := leadFilter(ctx, fit)
		fit.Filters = append(fit.Filters, filter)
		return fit, err
	}
	fit, p.inputs = fit.Narrow(p.inputs)
	return fit, nil
}

func significant(plan model.Plan) model.Filter {
	level := pvalue.FromFloat(plan.Alpha)
	return func(r *model.Results, passes []bool) {
		for i, result := range r.Columns[plan.Decides] {
			passes[i] = passes[i] && result <= level
		}
	}
}

// A lead is the test with a family's smallest p-value, the first in the inputs on a tie.
type lead struct {
	key  pvalue.Key
	test int64
}

const leadBytes = 16

// leadFilter passes the lead of each family that has p-values.
func leadFilter(ctx context.Context, fit *model.Fit) (model.Filter, error) {
	leads := slices.Repeat([]lead{{pvalue.Missing, -1}}, fit.FamilyCount())
	tests := fit.UncorrectedTests()
	nextRows := fit.RowsInOrder(max(1, spill.StretchLen/fit.Width))
	var stretch curve.Stretch
	for {
		rows, err := nextRows()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
			break
		}
		if err != nil {
			return nil, err
		}
		first := rows.FirstRow * int64(fit.Width)
		if err := errors.Join(stretch.Read(tests, first, int(rows.Rows)*fit.Width), context.Cause(ctx)); err != nil {
			return nil, err
		}
		for i, key := range stretch.Keys {
			if best := &leads[curve.FamilyAt(stretch.Families, i)]; key < best.key {
				*best = lead{key, first + int64(i)}
			}
		}
	}
	return func(r *model.Results, passes []bool) {
		for i := range passes {
			passes[i] = passes[i] && leads[curve.FamilyAt(r.Families, i)].test == r.First+int64(i)
		}
	}, nil
}
