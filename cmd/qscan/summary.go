package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/store/publish"
	"github.com/qscan/qscan/internal/sys/usage"
)

func newSummaryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "summary FILE...",
		Short: "Analyse a table without writing it: counts, pi0, cutoffs, warnings",
		Long: `Analyse a table as adjust would, without writing it. For each family this gives the
tests, pi0, each method's discoveries and p cutoff, a histogram, and for variants the
genomic inflation.`,
		Example: `  qscan summary gwas.tsv.gz
  qscan summary gwas.tsv.gz -m bonferroni,bh,storey --report gwas.html
  qscan summary contrasts/*.csv --per-file --json`,
		Args: needsFiles,
	}
	f := newJobFlags(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print the summary as JSON, for every family")
	f.add(pipeline.Methods, pipeline.Counts, pipeline.PColumn, pipeline.Input, pipeline.Weights, pipeline.Covariates)
	f.add(pipeline.Places, pipeline.Summary, pipeline.Strictness, pipeline.Resources)
	cmd.RunE = func(cmd *cobra.Command, inputs []string) error {
		if *asJSON {
			if f.request.Write.SummaryPath != "" {
				return usage.Errorf("--json prints what --summary writes; give one of them")
			}
			f.request.Write.SummaryPath = publish.Stdout
		}
		return f.run(inputs, func(job pipeline.Request) (ending, error) {
			summary, err := pipeline.Adjust(cmd.Context(), job)
			if err != nil {
				return ending{}, err
			}
			end := ending{warnings: summary.Warnings}
			paths := []string{job.Write.SummaryPath, job.Write.ReportPath, job.Write.MultiQCPath}
			if !slices.ContainsFunc(paths, publish.IsStdout) {
				end.result = summary.Full()
			}
			return end, nil
		})
	}
	return cmd
}
