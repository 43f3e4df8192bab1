package analysis

import (
	"context"

	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/stage/analysis/judge"
	"github.com/qscan/qscan/internal/stage/analysis/methods"
	"github.com/qscan/qscan/internal/stage/sorting"
)

// Options choose the statistics. Package engine documents them.
type Options struct {
	Methods         []string
	Alpha, Lambda   float64
	Pi0, GC         string
	Tests, Tolerate int64
	// TestsFrom is the path of a table that gives each group its Tests.
	TestsFrom string

	WeightColumn, FilterColumn string
	Covariate, FoldsBy         string
	NullPath, NullColumn       string
}

// DefaultOptions returns the command's defaults.
func DefaultOptions() Options {
	return Options{Methods: []string{"bh", "storey"}, Alpha: 0.05, Pi0: "smoother", Lambda: 0.5, Tolerate: 1}
}

// Adjust is the Analysis that gives every test its adjusted values.
type Adjust struct {
	res        *job.Resources
	options    Options
	methods    *methods.Set
	transforms []transform
	// required holds what the methods and options require of a table.
	required []judge.Requirement
	// gcLambda is Options.GC, if that is a number.
	gcLambda float64
	// sizes holds those of Options.TestsFrom, once it has been read.
	sizes *familySizes
}

// NewAdjust checks the Options.
func NewAdjust(res *job.Resources, opt Options) (*Adjust, error) {
	chosen, err := methods.NewSet(methods.Settings{
		Methods: opt.Methods, Alpha: opt.Alpha, Pi0: opt.Pi0, Lambda: opt.Lambda, Tests: opt.Tests,
		Tolerate: opt.Tolerate, Weighted: opt.WeightColumn != "", TestsByGroup: opt.TestsFrom != "",
	})
	if err != nil {
		return nil, err
	}
	a := &Adjust{res: res, options: opt, methods: chosen, required: chosen.Requirements()}
	checks := []func() error{a.checkSizes, a.checkCovariate, a.chooseTransforms, a.checkGC, a.checkSelection}
	for _, check := range checks {
		if err := check(); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// Plan has the columns of the transforms, then that of genomic control, then those of the methods.
func (a *Adjust) Plan() model.Plan {
	plan := model.Plan{Alpha: a.options.Alpha, Pi0Method: a.methods.Pi0Method(), Ceiling: a.significanceCeiling()}
	for _, t := range a.transforms {
		plan.Added = append(plan.Added, t.added...)
	}
	if a.options.GC != "" {
		plan.Added = append(plan.Added, model.Column{Name: model.GCColumn})
	}
	plan.SignificanceColumn = len(plan.Added)
	for _, m := range a.methods.Chosen {
		plan.Added = append(plan.Added, model.Column{Name: m.Column})
		plan.Methods = append(plan.Methods, m.Describe())
	}
	for _, path := range []string{a.options.NullPath, a.options.TestsFrom} {
		if path != "" {
			plan.SideFiles = append(plan.SideFiles, path)
		}
	}
	return plan
}

// Directions returns that of each curve of the Fit.
func (a *Adjust) Directions() []curve.Direction { return a.methods.Curves() }

// Needs asks for the columns of the transforms.
func (a *Adjust) Needs(context.Context) (model.Needs, error) {
	const verdictBytes = 1
	plan := a.Plan()
	needs := model.Needs{NullPath: a.options.NullPath, NullColumn: a.options.NullColumn}
	needs.FamilyBytes = int64(8*(len(a.Directions())+len(plan.Added)) + verdictBytes) // curve starts and constants
	for _, t := range a.transforms {
		needs = needs.With(t.needs(a.options))
	}
	if plan.ColumnOf(model.HierarchicalColumn) >= 0 {
		needs.FamilyBytes += selectionBytes
	}
	if a.options.TestsFrom != "" {
		needs.FamilyBytes += sizeBytes
	}
	return needs, nil
}

// Fit judges the tests, and scans every family.
func (a *Adjust) Fit(ctx context.Context, t *Transformed, sorted *sorting.Sorted) (*model.Fit, error) {
	fit, err := a.fit(ctx, t, sorted, t.Tests.Tally.VariantInputs > 0)
	if err == nil && a.options.FilterColumn == "" {
		suggestFilter(fit, t.Tests.Inputs)
	}
	return fit, err
}

// fit also serves the analyses that rest on an Adjust. They know whether their tests are of variants.
func (a *Adjust) fit(ctx context.Context, t *Transformed, sorted *sorting.Sorted, ofVariants bool) (*model.Fit, error) {
	tests := t.Tests
	fit := &model.Fit{Index: tests.Index, Plan: a.Plan(), Order: tests.FamilyOrder(), Notes: t.notes}
	fit.OfVariants = ofVariants || a.options.GC != ""
	s := &scan{res: a.res, fit: fit, methods: a.methods, sorted: sorted, weightSums: t.WeightSums}
	s.ofHits = t.isOfHits()
	var err error
	if s.sizes, err = a.readSizes(ctx, tests.Index); err != nil {
		return nil, err
	}
	s.sizes.describe(fit)
	if s.verdicts, err = a.judgeTests(t, sorted); err != nil {
		return nil, err
	}
	if a.options.GC != "" {
		if s.lambdas, err = a.findLambdas(ctx, t, sorted); err != nil {
			return nil, err
		}
		describeLambdas(fit, s.lambdas)
		s.sorted = deflateSorted(sorted, s.lambdas)
	}
	if s.selection, err = selectGroups(ctx, fit, s.sorted, s.sizes, &a.res.Warnings); err != nil {
		return nil, err
	}
	if err := s.run(ctx); err != nil {
		return nil, err
	}
	fit.Formulas = a.Formulas(t, s.curves, s.constants)
	if err := sumUp(fit, &a.res.Warnings); err != nil {
		return nil, err
	}
	if a.options.TestsFrom == "" && !t.isOfHits() {
		warnOfUnlistedTests(tests.Index, a.options.Tests, &a.res.Warnings)
	}
	if tests.Needs.Profiles {
		return fit, a.profile(ctx, fit, s.sorted)
	}
	return fit, nil
}

// Formulas applies curves and constants to tests, which may be only a part of those that gave them.
// Constants holds a list, or nil, for each added column.
func (a *Adjust) Formulas(t *Transformed, curves []curve.Curve, constants [][]float64) model.Formulas {
	plan := a.Plan()
	f := model.Formulas{P: t.Tests.Keys, Families: t.Tests.Families, Curves: curves}
	for i, column := range plan.Added[:plan.SignificanceColumn] {
		formula := model.Formula{Curve: model.NoCurve}
		switch column.Name {
		case empiricalColumn:
			formula.Input = t.Tests.Keys
		case model.IHWColumn:
			formula.Input = t.learnedWeights
		case model.GCColumn:
			f.P = deflate(t.Tests, constants[i])
		}
		f.Columns = append(f.Columns, formula)
	}
	f.Columns = append(f.Columns, a.methods.Formulas(t.Quotients)...)
	for i := range f.Columns {
		f.Columns[i].Constants = constants[i]
	}
	return f
}
