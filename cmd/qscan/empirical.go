package main

import "github.com/spf13/cobra"

func newEmpiricalCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "empirical FILE... --null FILE",
		Short: "Make p-values from permutation statistics, then adjust them",
		Long: `Make p-values from permutation statistics, then adjust them.

A test's p_empirical is the share of the pooled null statistics that are at least as
extreme as its own, counting at least one. Either table may be larger than memory.`,
		Example: `  qscan empirical genes.tsv --stat-col stat --null permuted.tsv.gz -o out.tsv
  qscan empirical z.parquet --stat-col z --null null.parquet --tail both`,
		Args: needsFiles,
	}
	f, flags := newJobFlags(cmd), cmd.Flags()
	statistic := flags.String("stat-col", "stat", "`name` or 1-based number of the column of statistics")
	flags.StringVar(&f.job.Null, "null", "", "`table` of statistics under the null (required)")
	flags.StringVar(&f.job.NullColumn, "null-col", "", "its `column` (default: the same as --stat-col, or the only one)")
	flags.StringVar(&f.job.Read.Tail, "tail", "upper", "which `tail` is extreme: upper, lower, or both for absolute values")
	f.complete("tail", "upper", "lower", "both")
	f.addDestination().addMethods().addInput().addOutput().addSummary().addResources()
	cobra.CheckErr(cmd.MarkFlagRequired("null"))
	cmd.RunE = func(cmd *cobra.Command, inputs []string) error {
		f.job.Read.PColumns = []string{*statistic}
		return f.adjust(cmd, inputs)
	}
	return cmd
}
