package main

import (
	"github.com/spf13/cobra"

	"github.com/qscan/qscan/internal/pipeline"
)

func newAdjustCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "adjust FILE...",
		Short: "Write a table back with adjusted p-values as added columns",
		Long: `Write a table back with adjusted p-values as added columns.

The format, the separator, the p column and its scale are detected, and the closing
summary says what was used. All rows of all files are one family of tests, unless
--by or --per-file says otherwise. Use - for standard input.`,
		Example: `  qscan adjust gwas.tsv.gz -o out.tsv.gz
  qscan adjust chr*.regenie.gz --out-dir adjusted --report gwas.html
  qscan adjust trait.glm.linear --where TEST=ADD -m bonferroni,bh --significant
  qscan adjust pairs.parquet --by phenotype_id -o out.parquet --memory 256M
  qscan adjust contrasts/*.csv --per-file --out-dir adjusted`,
		Args: needsFiles,
	}
	f := newJobFlags(cmd).addDestination().addMethods().addPColumn().addInput().addOutput().addSummary().addResources()
	cmd.RunE = f.adjust
	return cmd
}

func (f *jobFlags) adjust(cmd *cobra.Command, inputs []string) error {
	f.defaultToStdout()
	return f.run(inputs, func(job pipeline.Job) (ending, error) {
		summary, err := pipeline.Adjust(cmd.Context(), job)
		if err != nil {
			return ending{}, err
		}
		return ending{warnings: summary.Warnings(), summary: summary.Brief()}, nil
	})
}
