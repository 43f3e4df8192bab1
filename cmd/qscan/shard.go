package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/qscan/qscan/internal/output"
	"github.com/qscan/qscan/internal/pipeline"
)

func newShardCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "shard FILE -o SHARD",
		Short: "Cluster step 1: sort the p-values of one table into a shard",
		Long: `Sort the p-values of one table into a shard, which takes 8 bytes a test.

This is the first of three steps that give the same tables as adjust: shard each
table, merge the shards into a curve, and apply the curve to each table. Give every
shard the same flags. The table must be a file, not a pipe, since apply reads it again.`,
		Example: `  qscan shard chr1.tsv.gz -o chr1.qshard
  qscan shard chr1.parquet --by phenotype_id -o chr1.qshard`,
		Args: needsFiles,
	}
	f := newJobFlags(cmd)
	f.requirePath(&f.job.Write.Output, "output", "o", "`path` of the shard").addPColumn().addInput().addResources()
	cmd.RunE = f.tableStep(pipeline.Shard)
	return cmd
}

// requirePath adds a flag that must be given.
func (f *jobFlags) requirePath(path *string, name, shorthand, usage string) *jobFlags {
	f.cmd.Flags().StringVarP(path, name, shorthand, "", usage)
	_ = f.cmd.MarkFlagRequired(name) // it fails only for a flag that does not exist
	return f
}

// tableStep returns the RunE of a cluster step that works on one table.
func (f *jobFlags) tableStep(step func(context.Context, pipeline.Job) (pipeline.StepResult, error)) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, inputs []string) error {
		f.defaultToStdout()
		return f.run(inputs, func(job pipeline.Job) (ending, error) {
			result, err := step(cmd.Context(), job)
			return ending{
				warnings: result.Warnings,
				summary:  fmt.Sprintf("%-13s%s\n%-13s%s\n", "column:", output.DescribeColumns(result.Columns), "rows:", output.Count(result.Rows)),
			}, err
		})
	}
}
