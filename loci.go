package qscan

import (
	"cmp"
	"context"

	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/sys/usage"
)

// A LociJob is what the command loci does.
type LociJob struct {
	Input Input
	// Output, OutDir, SummaryPath, ReportPath and MultiQCPath are as in [AdjustJob].
	Output                          Output
	OutDir, SummaryPath, ReportPath string
	MultiQCPath                     string
	// FiguresDir and FigureFormat are as in [AdjustJob].
	FiguresDir, FigureFormat string
	// Window is in bases, 500,000 by default.
	Window int64
	// Threshold is the largest p of a candidate, 5e-8 by default. With FDR in its place, candidates
	// are what BH rejects at Alpha, and only leads whose p_locus is within Alpha are written.
	Threshold float64
	FDR       bool
	// LD names reference panels by the prefix of their PLINK .bed, .bim and .fam, in which @ stands for each
	// chromosome. A candidate then joins a lead only if their r² is above R2, by default 0.1, or if the
	// panel lacks either. DropUnmatched takes no candidate that it lacks. LD adds in_panel.
	LD            []string
	R2            *float64
	DropUnmatched bool
	// OneLocus holds regions such as "6:25000000-34000000". The loci whose leads lie in one become one locus.
	// Then so do loci that are less than Merge bases apart, unless that is 0. Either adds locus_signals.
	OneLocus []string
	Merge    int64
	// Nearest holds GTF, GFF3 or BED files, each as "NAME=PATH" or as a path, whose NAME is then gene. Each adds
	// nearest_NAME and nearest_NAME_distance.
	Nearest []string
	// Alpha, Tests, GC and AutoGC are as in [Statistics].
	Alpha, GC float64
	Tests     int64
	AutoGC    bool
	// ChromosomeColumn and PositionColumn are detected by default, or spelled in the IDs of Output.IDColumn.
	ChromosomeColumn, PositionColumn string
	Resources                        Resources
}

// A LociSummary is what [LociFiles] found.
type LociSummary struct {
	Summary
	Loci int64
}

// LociFiles writes the lead row of each locus, with locus_start, locus_end, locus_variants and
// p_locus added. It fails as cleanly as [AdjustFiles].
func LociFiles(ctx context.Context, job LociJob) (*LociSummary, error) {
	if job.FDR && job.Threshold != 0 {
		return nil, usage.Errorf("give Threshold or FDR, not both")
	}
	if job.R2 != nil && len(job.LD) == 0 {
		return nil, usage.Errorf("R2 needs a panel; give one in LD")
	}
	r := newRequest(job.Input, job.Output, job.Resources)
	r.Command = "qscan.LociFiles"
	r.Write.Dir, r.Write.SummaryPath, r.Write.ReportPath = job.OutDir, job.SummaryPath, job.ReportPath
	r.Write.MultiQCPath = job.MultiQCPath
	r.Write.FiguresDir, r.Write.FigureFormat = job.FiguresDir, job.FigureFormat
	shared := Statistics{Alpha: job.Alpha, Tests: job.Tests, GC: job.GC, AutoGC: job.AutoGC}
	if err := shared.applyTo(&r); err != nil {
		return nil, err
	}
	r.Loci.FDR, r.Loci.Nearest = job.FDR, job.Nearest
	r.Loci.OneLocus, r.Loci.Merge = job.OneLocus, job.Merge
	r.Loci.Panels, r.Loci.DropUnmatched = job.LD, job.DropUnmatched
	override(&r.Loci.R2, job.R2)
	r.Loci.Window = cmp.Or(job.Window, r.Loci.Window)
	r.Loci.Threshold = cmp.Or(job.Threshold, r.Loci.Threshold)
	r.Loci.ChromosomeColumn, r.Loci.PositionColumn = job.ChromosomeColumn, job.PositionColumn
	s, err := pipeline.Loci(ctx, r)
	if err != nil {
		return nil, err
	}
	return &LociSummary{*summaryOf(s), s.Found}, nil
}
