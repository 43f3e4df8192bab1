package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/qscan/qscan/internal/combine"
	"github.com/qscan/qscan/internal/output"
	"github.com/qscan/qscan/internal/pipeline"
)

func newCombineCommand() *cobra.Command {
	var methods []string
	for _, m := range combine.Methods {
		methods = append(methods, m.Name+"\t"+m.About)
	}
	cmd := &cobra.Command{
		Use:   "combine FILE...",
		Short: "Give one combined p-value for each family, such as a gene",
		Long: `Give one combined p-value for each family: the evidence that any of its tests is
a true signal. All rows of all files are one family, unless --by or --per-file says
otherwise.

The output has a row for each group, in the order of their first rows: the group's
columns, tests, then p_fisher and so on. It can be piped into adjust.

Methods:
` + helpTable(methods),
		Example: `  qscan combine variants.tsv.gz --by gene -m cauchy | qscan adjust - -o genes.tsv
  qscan combine study*.tsv --by id -m stouffer --weight-col sqrt_n -o meta.parquet
  qscan combine results.csv -m fisher,simes`,
		Args: needsFiles,
	}
	f, flags := newJobFlags(cmd), cmd.Flags()
	flags.StringVarP(&f.job.Write.Output, "output", "o", "", "output `path`; .csv, .gz, .bgz, .zst, .parquet, .arrow, .feather and .arrows pick the format (default: TSV on standard output)")
	chosen := flags.StringSliceP("method", "m", []string{combine.Methods[0].Name}, "`list` of methods, in the order of their columns")
	f.complete("method", methods...)
	flags.StringVar(&f.job.Read.Weight, "weight-col", "", "`name` or 1-based number of a column of weights, for the methods that take them")
	flags.Var((*count)(&f.job.Stats.Tests), "tests", "true size of each family, when only its smallest p-values are listed; the others count as 1")
	f.addPColumn().addInput()
	flags.StringVar(&f.job.Write.Prefix, "prefix", "", "`text` to put before the new columns' names")
	f.addNumberFormat().addResources()
	cmd.RunE = func(cmd *cobra.Command, inputs []string) error {
		f.defaultToStdout()
		return f.run(inputs, func(job pipeline.Job) (ending, error) {
			found, err := pipeline.Combine(cmd.Context(), job, *chosen)
			if err != nil {
				return ending{}, err
			}
			return ending{warnings: found.Warnings, summary: describeCombined(found)}, nil
		})
	}
	return cmd
}

func describeCombined(found *pipeline.Combined) string {
	counts := output.Count(found.Listed)
	if found.Families > 1 {
		counts += " in " + output.Count(found.Families) + " families"
	}
	if counts += ", " + output.Count(found.Missing) + " missing"; found.Excluded > 0 {
		counts += ", " + output.Count(found.Excluded) + " excluded by --where"
	}
	return fmt.Sprintf("column:      %s\np-values:    %s\n", output.DescribeColumns(found.Columns), counts)
}
