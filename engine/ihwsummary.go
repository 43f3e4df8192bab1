package engine

import (
	"cmp"
	"fmt"
	"math"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/sys/message"
)

// The warnings of a family under IHW.
const (
	fewTests = "there are too few tests for two bins of the covariate, which need 3,000, so ihw is plain bh"
	oneValue = "the covariate has only one value, so ihw is plain bh; check --covariate"
	oneGroup = "all tests are in one group of --folds-by (by default the chromosome), so there are no other folds " +
		"to learn from, and ihw is plain bh; give --folds-by a column of blocks that are independent"
	fewGroups = "--folds-by (by default the chromosome) has fewer groups than the 5 folds, so each is a fold, " +
		"and ihw's weights are less sure; give --folds-by a column of smaller blocks that are independent"
)

func (w *weigher) warn(family uint32, text string) {
	w.Warnings.Raise(model.Warning{Text: text, Scope: model.OfFamilies, Count: 1, First: w.Describe(family).Key()})
}

// describe gives the tests what the summary and the report show.
func (w *weigher) describe(tests *model.Tests, opt Options) {
	tests.Weightings = map[uint32]*model.Weighting{}
	tests.Measures = append(tests.Measures, model.Measure{Name: "ihw_bins", Of: func(family uint32) float64 {
		if f := tests.Weightings[family]; f != nil {
			return float64(len(f.Starts))
		}
		return 1
	}})
	least, most, anyDrawn := math.Inf(1), 0.0, false
	for _, family := range w.FamilyOrder() {
		f := w.families[family]
		if f == nil {
			continue
		}
		tests.Weightings[family] = &f.Weighting
		least = min(least, float64(len(f.starts)))
		most = max(most, float64(len(f.starts)))
		switch groups := len(f.groups); {
		case f.isDrawn || groups == 0:
			anyDrawn = true
		case groups == 1:
			w.warn(family, oneGroup)
		case groups < model.Folds:
			w.warn(family, fewGroups)
		}
	}
	if most == 0 {
		return
	}
	folds := "folds by " + message.Printable(cmp.Or(opt.FoldsBy, "chromosome"))
	if anyDrawn {
		folds = "random folds, which assumes independent tests (if not, give --folds-by)"
	}
	text := fmt.Sprintf("%s bins of %s; %s", describeRange(least, most), message.Printable(opt.Covariate), folds)
	tests.Remarks = append(tests.Remarks, model.Remark{Label: "ihw", Text: text})
}
