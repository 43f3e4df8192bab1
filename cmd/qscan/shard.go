package main

import (
	"github.com/spf13/cobra"

	"github.com/qscan/qscan/cmd/qscan/internal/slurm"
	"github.com/qscan/qscan/internal/cluster"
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
	f.requirePath(&f.request.Write.Path, "output", "o", "`path` of the shard")
	f.addPartOf()
	f.add(pipeline.PColumn, pipeline.Input, pipeline.Weights, pipeline.Strictness, pipeline.Resources)
	f.addHidden(pipeline.Covariates)
	cmd.RunE = f.runs(cluster.Shard)
	return cmd
}

func (f *jobFlags) addPartOf() {
	f.cmd.Flags().StringVar(&f.request.PartOf, slurm.PartOfFlag, "",
		"read FILE as one file of this `folder`, with its key=value columns")
}
