package pipeline

import (
	"context"
	"slices"
	"strconv"

	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/stage/reading"
	"github.com/qscan/qscan/internal/store/spill"
)

// Values are tests that are in memory already. They go through the same stages, but for the reading
// and the writing.
type Values struct {
	Keys []pvalue.Key
	// Scale is that which the Keys were made on.
	Scale pvalue.Scale
	// Families may be nil if FamilyCount is 1.
	Families    []uint32
	FamilyCount int
	// Grouped makes the families groups, as under --by, rather than p columns.
	Grouped bool
	// The rest are as in model.Tests.
	Whole   bool
	Numbers map[model.Role][]float64
	Sites   []model.Site
	Null    []pvalue.Key
}

// FitValues analyses v with resources from job.InMemory.
func FitValues(ctx context.Context, res *job.Resources, a analysis.Analysis, v Values) (*model.Fit, error) {
	index, err := v.index(res)
	if err != nil {
		return nil, err
	}
	tests := &model.Tests{
		Index: index, Keys: spill.Of(v.Keys), Families: spill.Of(v.Families), Whole: v.Whole,
		Numbers: map[model.Role]spill.Slice[float64]{},
		Sites:   model.Sites{List: spill.Of(v.Sites)}, Null: spill.Of(v.Null),
	}
	for role, numbers := range v.Numbers {
		tests.Numbers[role] = spill.Of(numbers)
	}
	if tests.Needs, err = a.Needs(ctx); err != nil {
		return nil, err
	}
	_, fit, err := sortAndFit(ctx, res, a, tests)
	return fit, err
}

func (v Values) index(res *job.Resources) (*model.Index, error) {
	index := reading.NewIndex(res, nil, false, v.FamilyCount, 0)
	if v.Grouped {
		index.By, index.Width = []string{"group"}, 1
		for group := range v.FamilyCount {
			if _, err := index.Groups.Add([]byte(strconv.Itoa(group)), 0); err != nil {
				return nil, err
			}
		}
	}
	index.Columns = slices.Repeat([]model.PColumn{{Scale: v.Scale}}, index.Width)
	index.Rows = int64(len(v.Keys) / index.Width)
	return index, nil
}
