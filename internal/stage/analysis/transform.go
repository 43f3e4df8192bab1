package analysis

import (
	"context"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/sys/usage"
)

// A transform changes the tests between reading and sorting.
type transform struct {
	wanted func(Options) bool
	// withTests, if set, says why --tests and --tests-from cannot go with it.
	withTests string
	added     []model.Column
	needs     func(Options) model.Needs
	// apply changes a Transformed that only it has.
	apply func(ctx context.Context, a *Adjust, t *Transformed) error
}

// transforms lists them in the order in which they apply. To add one, write its file and name it here.
var transforms = []transform{empirical, independentFilter, givenWeights, learnedWeights}

func (a *Adjust) chooseTransforms() error {
	for _, t := range transforms {
		if !t.wanted(a.options) {
			continue
		}
		if flag := a.options.sizesFlag(); flag != "" && t.withTests != "" {
			return usage.Errorf("%s has no meaning with %s; use the whole table", flag, t.withTests)
		}
		a.transforms = append(a.transforms, t)
	}
	return nil
}

// Transform applies the transforms that the Options ask for. Most Options ask for none.
func (a *Adjust) Transform(ctx context.Context, tests *model.Tests) (*Transformed, error) {
	if _, err := a.readSizes(ctx, tests.Index); err != nil { // now, since the sort takes the memory and the time
		return nil, err
	}
	transformed := &Transformed{Tests: new(*tests)}
	for _, t := range a.transforms {
		if err := t.apply(ctx, a, transformed); err != nil {
			return nil, err
		}
	}
	return transformed, nil
}

// ChangesKeys reports whether an Analysis needs its Transform before the sort.
func ChangesKeys(a Analysis) bool {
	if loci, ok := a.(*Loci); ok {
		a = loci.bh
	}
	adjust, ok := a.(*Adjust)
	return ok && len(adjust.transforms) > 0
}
