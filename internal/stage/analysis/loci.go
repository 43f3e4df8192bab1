package analysis

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/genome"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis/clump"
	"github.com/qscan/qscan/internal/stage/sorting"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/usage"
)

// LociOptions say which tests form loci. The root package documents them.
type LociOptions struct {
	FDR                              bool
	Threshold                        float64
	Window                           int64
	ChromosomeColumn, PositionColumn string

	Merge    int64
	OneLocus []string

	Panels        []string
	R2            float64
	DropUnmatched bool

	Nearest []string
}

// DefaultLociOptions returns the command's defaults.
func DefaultLociOptions() LociOptions { return LociOptions{Threshold: 5e-8, Window: 500_000, R2: 0.1} }

// Loci is the Analysis that writes the lead of each locus. It rests on BH, for the number of tests
// and for the candidates under LociOptions.FDR.
type Loci struct {
	res     *job.Resources
	options LociOptions
	bh      *Adjust
	regions []genome.Region
	linkage *linkage // or nil
	nearest featureFiles
}

// locusColumns are what all loci add, in place of BH's column. The last decides significance.
var locusColumns = []sparseColumn[model.Locus]{
	{wholeColumn("locus_start"), func(l *model.Locus) pvalue.Key { return wholeKey(l.Start) }},
	{wholeColumn("locus_end"), func(l *model.Locus) pvalue.Key { return wholeKey(l.End) }},
	{wholeColumn("locus_variants"), func(l *model.Locus) pvalue.Key { return wholeKey(l.Variants) }},
	{model.Column{Name: "p_locus"}, func(l *model.Locus) pvalue.Key { return l.Adjusted }},
}

var signalsColumn = sparseColumn[model.Locus]{
	wholeColumn("locus_signals"), func(l *model.Locus) pvalue.Key { return wholeKey(l.Joined + 1) },
}

// columns returns locusColumns, and then those that the options add.
func (l *Loci) columns() []sparseColumn[model.Locus] {
	columns := slices.Clone(locusColumns)
	if l.options.Merge > 0 || len(l.regions) > 0 {
		columns = append(columns, signalsColumn)
	}
	if l.linkage != nil {
		columns = append(columns, inPanelColumn)
	}
	return columns
}

func wholeColumn(name string) model.Column { return model.Column{Name: name, Kind: model.WholeNumber} }
func wholeKey(n int64) pvalue.Key          { return pvalue.FromFloat(float64(n)) }

// NewLoci checks the options. It ignores the Methods of stats.
func NewLoci(res *job.Resources, stats Options, opt LociOptions) (*Loci, error) {
	stats.Methods = []string{"bh"}
	bh, err := NewAdjust(res, stats)
	switch {
	case err != nil:
		return nil, err
	case opt.Window < 1 || opt.Window > 1<<53:
		return nil, usage.Errorf("--window must be from 1 to 2^53 bases, not %d", opt.Window)
	case !(opt.Threshold > 0 && opt.Threshold <= 1):
		return nil, usage.Errorf("--threshold must be above 0 and at most 1, not %v", opt.Threshold)
	}
	l := &Loci{res: res, options: opt, bh: bh}
	if l.regions, err = opt.parseMerging(); err != nil {
		return nil, err
	}
	if l.linkage, err = newLinkage(opt); err != nil {
		return nil, err
	}
	if l.nearest, err = parseFeatureFiles(opt.Nearest); err != nil {
		return nil, err
	}
	return l, nil
}

// Plan keeps the columns that come before BH's.
func (l *Loci) Plan() model.Plan {
	plan := l.bh.Plan()
	plan.Added = append(plan.Added[:plan.SignificanceColumn], columnsOf(l.columns())...)
	plan.SignificanceColumn += len(locusColumns) - 1
	plan.Rows = model.LeadRows
	if l.linkage != nil {
		plan.SideFiles = append(plan.SideFiles, l.linkage.files...)
	}
	l.nearest.addTo(&plan)
	if !l.options.FDR {
		plan.Ceiling = l.bh.ceilingFor(l.options.Threshold)
	}
	return plan
}

// Needs asks for the sites of the tests that may become candidates.
func (l *Loci) Needs(ctx context.Context) (model.Needs, error) {
	needs, err := l.bh.Needs(ctx)
	needs.SitesUpTo = l.Plan().Ceiling
	needs.Labels = append(needs.Labels,
		model.Extra{Role: model.Chromosome, Column: l.options.ChromosomeColumn, Required: true},
		model.Extra{Role: model.Position, Column: l.options.PositionColumn, Required: true})
	needs.FamilyBytes += 8 * 6 // a size, a cutoff, two counts and a floor
	if err == nil && l.linkage != nil {
		err = l.linkage.open(l.res, &needs)
	}
	if err == nil {
		err = l.nearest.read(ctx, l.res)
	}
	return needs, err
}

// Transform is that of BH.
func (l *Loci) Transform(ctx context.Context, tests *model.Tests) (*Transformed, error) {
	return l.bh.Transform(ctx, tests)
}

// Fit picks the candidates among the sites, and clumps them.
func (l *Loci) Fit(ctx context.Context, t *Transformed, sorted *sorting.Sorted) (*model.Fit, error) {
	fit, err := l.bh.fit(ctx, t, sorted, true)
	if err := errors.Join(err, sorted.Close()); err != nil { // the sorts of the candidates need its memory
		return nil, err
	}
	l.res.Progress.Begin(job.Phase{Name: "clumping"})
	fit.Loci = l.describeRule(fit.Plan.Alpha)
	fit.Loci.Chromosomes = t.Tests.Sites.Chromosomes
	rule, cutoffs, err := l.ruleFor(fit)
	if err != nil {
		return nil, err
	}
	candidates, err := l.candidates(fit, t.Tests, cutoffs)
	if err != nil {
		return nil, err
	}
	if l.linkage != nil {
		err = l.findLinked(ctx, fit, t.Tests.Sites, candidates, rule)
	} else {
		fit.Loci.Leads, err = clump.Find(ctx, l.res, candidates, rule)
	}
	if err != nil {
		return nil, err
	}
	fit.Formulas.Curves, fit.Formulas.Columns = nil, fit.Formulas.Columns[:fit.Plan.SignificanceColumn]
	fit.Plan = l.Plan()
	test := func(lead *model.Locus) int64 { return lead.Test }
	writeOnly(fit, fit.Loci.Leads, test, func(lead *model.Locus) int64 { return lead.Row }, l.columns())
	if err := warnOfCappedLeads(fit, t.Tests, &l.res.Warnings); err != nil {
		return nil, err
	}
	if err := errors.Join(l.warnOfMisnamedRegions(fit.Loci), l.warnOfSplitLoci(ctx, fit.Loci)); err != nil {
		return nil, err
	}
	if err := countLoci(fit); err != nil {
		return nil, err
	}
	return fit, l.nearest.annotate(ctx, l.res, fit)
}

func (l *Loci) describeRule(alpha float64) *model.Loci {
	window := ", window " + message.Count(l.options.Window) + l.linkage.describe() + l.options.describeMerging()
	if l.options.FDR {
		return &model.Loci{Rule: fmt.Sprintf("FDR %g%s", alpha, window), Threshold: pvalue.Missing}
	}
	threshold := l.options.Threshold
	return &model.Loci{Rule: fmt.Sprintf("p <= %g%s", threshold, window), Threshold: pvalue.FromFloat(threshold)}
}

// ruleFor also returns the largest p of a candidate in each family, or Missing.
func (l *Loci) ruleFor(fit *model.Fit) (rule clump.Rule, cutoffs []pvalue.Key, err error) {
	rule = clump.Rule{Window: l.options.Window, Tests: make([]int64, fit.FamilyCount()), Level: pvalue.One}
	rule.Regions, rule.Merge = numberRegions(l.regions, fit.Loci.Chromosomes), l.options.Merge
	if l.options.FDR {
		rule.Level = pvalue.FromFloat(fit.Plan.Alpha)
	}
	cutoffs = make([]pvalue.Key, fit.FamilyCount())
	return rule, cutoffs, fit.EachFamily(func(f *finding.Family) error {
		rule.Tests[f.Number], cutoffs[f.Number] = f.Tests, fit.Loci.Threshold
		if l.options.FDR {
			cutoffs[f.Number] = f.Outcomes[0].Cutoff
		}
		return nil
	})
}

// candidates returns the placed sites whose p-value, after genomic control, is within their family's
// cutoff. It frees the sites.
func (l *Loci) candidates(fit *model.Fit, tests *model.Tests, cutoffs []pvalue.Key) (spill.Slice[model.Site], error) {
	chosen := job.NewArray[model.Site](l.res, l.res.Budget.Of(budget.Candidates))
	appender := spill.NewAppender(chosen)
	keys := spill.NewCursor(tests.Keys, 1<<10)
	gc := fit.Plan.ColumnOf(model.GCColumn)
	var lost int64
	err := tests.Sites.List.EachOne(func(site model.Site) (err error) {
		keys.MoveTo(site.Test)
		site.P, err = keys.Next()
		if gc >= 0 {
			site.P = site.P.Deflate(fit.Constant(site.Family, gc))
		}
		switch cutoff := cutoffs[site.Family]; {
		case cutoff == pvalue.Missing || site.P > cutoff:
		case site.Position == model.Unplaced && l.linkage == nil: // a panel may place it
			lost++
		default:
			appender.Add(site)
		}
		return err
	})
	l.res.Warnings.Count(lost,
		"a test that would be a candidate has no chromosome or position, and is in no locus; give it a place")
	err = errors.Join(err, appender.Flush(), tests.Sites.List.Free())
	return chosen.All(), err
}

func countLoci(fit *model.Fit) error {
	counts := make([]float64, fit.FamilyCount())
	var variants int64
	err := fit.Loci.Leads.EachOne(func(locus model.Locus) error {
		counts[locus.Family]++
		variants += locus.Variants
		return nil
	})
	fit.Remark("loci", fmt.Sprintf("%s, with %s variants (%s)", message.Count(fit.Loci.Leads.Len()),
		message.Count(variants), fit.Loci.Rule))
	fit.AddMeasure(model.LociFound, func(family uint32) float64 { return counts[family] })
	return err
}
