// Package pipeline runs the stages in their order. The command and the root package both call it.
package pipeline

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/stage/reading"
	"github.com/qscan/qscan/internal/stage/sorting"
	"github.com/qscan/qscan/internal/stage/writing"
)

// A Request is everything that a command was asked to do. Each command uses the parts that it needs.
type Request struct {
	// Command is the command line, for the summary.
	Command string
	Inputs  []string
	// PartOf, if set, is the folder of which a cluster step's input is one file.
	PartOf string
	Read   reading.Options
	Stats  analysis.Options
	Loci   analysis.LociOptions
	QTL    analysis.QTLOptions
	Hits   analysis.HitOptions
	Write  writing.Options
	job.Settings
	// Given holds the names of the options that the user set.
	Given map[string]bool
	// Warnings are about the command line. They count as the job's own.
	Warnings []string
}

// NewRequest returns a Request with every default.
func NewRequest() Request {
	return Request{
		Stats: analysis.DefaultOptions(), Loci: analysis.DefaultLociOptions(), Write: writing.DefaultOptions(),
		Settings: job.DefaultSettings(),
	}
}

// Adjust writes whichever of the adjusted table, the summary and the report the request asks for.
func Adjust(ctx context.Context, r Request) (*writing.Summary, error) {
	return analyze(ctx, r, func(res *job.Resources) (*analysis.Adjust, error) {
		adjust, err := NewAdjust(res, r)
		if err != nil {
			return nil, err
		}
		return adjust, adjust.CheckCounts(ctx, r.Read)
	})
}

// Loci is Adjust for the lead of each locus.
func Loci(ctx context.Context, r Request) (*writing.Summary, error) {
	return analyze(ctx, r, func(res *job.Resources) (*analysis.Loci, error) {
		return analysis.NewLoci(res, r.Stats, r.Loci)
	})
}

// Genes is Adjust for the q-values and thresholds of a permutation pass.
func Genes(ctx context.Context, r Request) (*writing.Summary, error) {
	return analyze(ctx, r, func(res *job.Resources) (*analysis.Genes, error) {
		genes, err := analysis.NewGenes(res, r.Stats, r.QTL)
		if err == nil {
			r.warnOfIdleOptions(genes.Plan(), &res.Warnings)
		}
		return genes, err
	})
}

// Pairs is Adjust for the significant pairs of a nominal pass.
func Pairs(ctx context.Context, r Request) (*writing.Summary, error) {
	return analyze(ctx, r, func(res *job.Resources) (*analysis.Pairs, error) {
		return analysis.NewPairs(res, r.Stats, r.QTL)
	})
}

// Combine writes one row for each group, with its combined p-value under each method.
func Combine(ctx context.Context, r Request) (*writing.Summary, error) {
	return analyze(ctx, r, func(res *job.Resources) (*analysis.Combine, error) {
		return analysis.NewCombine(res, r.Stats)
	})
}

// analyze takes the inputs through the four stages.
func analyze[A analysis.Analysis](ctx context.Context, r Request,
	newAnalysis func(*job.Resources) (A, error)) (*writing.Summary, error) {
	return Run(ctx, r, func(res *job.Resources, files *job.Files) (*writing.Summary, error) {
		a, err := newAnalysis(res)
		if err != nil {
			return nil, err
		}
		plan := a.Plan()
		if err := cmp.Or(files.ClaimSideFiles(plan.SideFiles), plan.CheckGroups(r.Read.By)); err != nil {
			return nil, err
		}
		writer, err := writing.NewWriter(res, files, plan, r.Write)
		if err != nil {
			return nil, err
		}
		needs, err := a.Needs(ctx)
		if err != nil {
			return nil, err
		}
		tests, err := reading.Read(ctx, res, files.Inputs, r.Read, needs.With(writer.Needs()), writer)
		if err != nil {
			return nil, err
		}
		tests, fit, err := sortAndFit(ctx, res, a, tests)
		if err != nil {
			return nil, err
		}
		return writer.Write(ctx, tests, fit, r.Command)
	})
}

// sortAndFit takes tests through the two middle stages. It also returns them as they were transformed.
func sortAndFit(ctx context.Context, res *job.Resources, a analysis.Analysis,
	tests *model.Tests) (*model.Tests, *model.Fit, error) {
	transformed, err := a.Transform(ctx, tests)
	if err != nil {
		return nil, nil, err
	}
	sorted, err := sorting.Sort(ctx, res, transformed.Unsorted())
	if err != nil {
		return nil, nil, err
	}
	fit, err := a.Fit(ctx, transformed, sorted)
	return transformed.Tests, fit, errors.Join(err, sorted.Close())
}

// NewAdjust checks the request's Stats, in which bh is the default method under given weights.
func NewAdjust(res *job.Resources, r Request) (*analysis.Adjust, error) {
	stats := r.Stats
	isDefault := !r.Given["method"] && slices.Equal(stats.Methods, analysis.DefaultOptions().Methods)
	if stats.WeightColumn != "" && isDefault {
		stats.Methods = []string{"bh"}
	}
	adjust, err := analysis.NewAdjust(res, stats)
	if err == nil {
		r.warnOfIdleOptions(adjust.Plan(), &res.Warnings)
	}
	return adjust, err
}

// Warn raises the request's Warnings.
func (r *Request) Warn(res *job.Resources) {
	for _, warning := range r.Warnings {
		res.Warnings.Addf("%s", warning)
	}
}

// Run calls work with the request's resources and files, and then cleans up whatever work has not published.
func Run(ctx context.Context, r Request,
	work func(*job.Resources, *job.Files) (*writing.Summary, error)) (*writing.Summary, error) {
	if err := cmp.Or(r.Read.Check(), job.CheckInputs(r.Inputs)); err != nil {
		return nil, err
	}
	res, files, err := job.Open(r.Inputs, r.Settings)
	if err != nil {
		return nil, err
	}
	defer files.Publisher.AbortOnCancel(ctx)()
	r.Warn(res)
	var summary *writing.Summary
	if err = res.Space.Check(); err == nil {
		summary, err = work(res, files)
	}
	if err != nil {
		err = cmp.Or(context.Cause(ctx), err)
	}
	if err := errors.Join(err, files.Close()); err != nil {
		return nil, err
	}
	return summary, nil
}
