package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/sys/message"
)

// The warnings of a family under IHW.
const (
	fewTests = "there are too few tests for two bins of the covariate, which need 3,000, so ihw is plain bh"
	oneValue = "the covariate has only one value, so ihw is plain bh; check --covariate"
	oneGroup = "all tests are in one group of --folds-by (by default the chromosome or gene), so there are no " +
		"other folds to learn from, and ihw is plain bh; give --folds-by a column of blocks that are independent"
	fewGroups = "--folds-by (by default the chromosome or gene) has fewer groups than the 5 folds, so each is a " +
		"fold, and ihw's weights are less sure; give --folds-by a column of smaller blocks that are independent"
)

func (w *weigher) warn(family uint32, text string) {
	name := w.tests.Describe(family).Key()
	w.res.Warnings.Raise(job.Warning{Text: text, Scope: job.OfFamilies, Count: 1, First: name})
}

// describe notes what the summary and the report show.
func (w *weigher) describe(notes *model.Notes) {
	weightings := map[uint32]*finding.Weighting{}
	notes.Weightings = weightings
	notes.AddMeasure("ihw_bins", func(family uint32) float64 {
		if f := weightings[family]; f != nil {
			return float64(len(f.Starts))
		}
		return 1
	})
	least, most := math.Inf(1), 0.0
	var isUsed [len(foldSources)]bool
	var anyDrawn bool
	for _, family := range w.tests.FamilyOrder() {
		f := w.families[family]
		if f == nil {
			continue
		}
		weightings[family] = &f.Weighting
		least = min(least, float64(len(f.starts)))
		most = max(most, float64(len(f.starts)))
		isUsed[f.folds.column] = isUsed[f.folds.column] || f.folds.isChosen
		switch groups := len(f.folds.groups); {
		case !f.folds.isChosen || f.folds.drawn > 0:
			anyDrawn = true
		case groups == 1:
			w.warn(family, oneGroup)
		case groups < finding.Folds:
			w.warn(family, fewGroups)
		}
	}
	if most == 0 {
		return
	}
	var kinds []string
	for column, source := range foldSources {
		if isUsed[column] {
			kinds = append(kinds, "folds by "+describeFolds(w.tests.Inputs, source, w.options.FoldsBy))
		}
	}
	if anyDrawn {
		kinds = append(kinds, "random folds, which assumes independent tests (if not, give --folds-by)")
	}
	text := fmt.Sprintf("%s bins of %s; %s", describeRange(least, most), message.Printable(w.options.Covariate),
		strings.Join(kinds, ", or "))
	notes.Remark("ihw", text)
}

// describeFolds names a source of folds, as the first input that has it does.
func describeFolds(inputs []*model.Input, source model.Role, foldsBy string) string {
	if source == model.Fold {
		return message.Printable(cmp.Or(foldsBy, "chromosome"))
	}
	first := slices.IndexFunc(inputs, func(in *model.Input) bool { return in.HasLabel(source) })
	name := message.Printable(cmp.Or(inputs[first].Labels[source], "the row names"))
	if source == model.FoldVariant {
		return "chromosome, as spelled in " + name
	}
	return name
}
