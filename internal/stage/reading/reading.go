// Package reading is the first stage: it turns tables, in any format and dialect, into p-values and
// their families. It also keeps what the last stage needs to find the rows again.
package reading

import (
	"context"
	"errors"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/store/names"
	"github.com/qscan/qscan/internal/sys/usage"
)

// Read parses some files for the Needs of the later stages. The watcher may be nil.
func Read(ctx context.Context, res *job.Resources, files []*model.File, opt Options, needs model.Needs,
	watcher model.Watcher) (*model.Tests, error) {
	rules, err := newRules(opt)
	if err != nil {
		return nil, err
	}
	if needs.QTL != 0 && needs.PRoles != nil && (len(rules.By) > 0 || rules.PerFile || len(rules.PColumns) > 1) {
		return nil, usage.Errorf("qtl takes all rows as one family, " +
			"so not --by, --per-file, --all-sheets or several --p-col")
	}
	if needs.Match != nil {
		rules.matcher = newMatcher(ctx, res, needs.Match, len(rules.By) > 0)
	}
	tests, err := newReader(res, rules, needs, watcher).read(ctx, files)
	if err != nil {
		return nil, err
	}
	WarnOfInputs(tests.Index, &res.Warnings)
	if needs.NullPath == "" {
		return tests, nil
	}
	nullReader := newReader(res, rules.forNull(needs.NullColumn), model.Needs{}, nil)
	null, err := nullReader.read(ctx, []*model.File{model.FileAt(needs.NullPath)})
	if err != nil {
		return nil, err
	}
	tests.Null = null.Keys
	return tests, nil
}

// A visitor is a Watcher that admits any input.
type visitor func(*model.Batch) error

func (visitor) Admit(*model.Input, []*model.Input) error { return nil }
func (v visitor) Observe(b *model.Batch) error           { return v(b) }

// Visit goes through a table that serves an analysis beside its inputs, and keeps nothing of it. It shows
// observe one batch at a time, in the order of each part.
func Visit(ctx context.Context, res *job.Resources, path string, needs model.Needs,
	observe func(*model.Batch) error) (*model.Input, error) {
	rules, _ := newRules(Options{AllRows: true}) // which are valid
	return visit(ctx, res, path, rules, needs, observe)
}

func visit(ctx context.Context, res *job.Resources, path string, rules *rules, needs model.Needs,
	observe visitor) (*model.Input, error) {
	own := res.Apart()
	r := newReader(own, rules, needs, observe)
	r.keepsKeys = false
	tests, err := r.read(ctx, []*model.File{model.FileAt(path)})
	if err := errors.Join(err, own.Close()); err != nil {
		return nil, err
	}
	return tests.Inputs[0], nil
}

// NewIndex returns an Index without groups, for which the later stages keep so many bytes a family.
func NewIndex(res *job.Resources, by []string, perFile bool, width int, familyBytes int64) *model.Index {
	const sortAndCounts = 40 // bytes for each family
	kind := names.Kind{Plural: "groups", Remedy: ", or check that --by names the right column"}
	groups := names.NewSet(kind, res.Budget.Of(budget.Groups), (sortAndCounts+familyBytes)*int64(width))
	return &model.Index{By: by, PerFile: perFile, Width: width, Groups: job.Own(res, groups)}
}
