package main

import (
	"github.com/spf13/cobra"

	"github.com/qscan/qscan/internal/pipeline"
)

func newApplyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apply FILE --curve CURVE",
		Short: "Cluster step 3: write one table back with its results from a curve",
		Long: `Write one table back with its results from a curve, as adjust would have.

The curve remembers the flags of shard and merge. It knows its tables by their
content, so one may be moved or renamed, but not changed.`,
		Example: `  qscan apply chr1.tsv.gz --curve all.qcurve --out-dir adjusted
  qscan apply chr1.tsv.gz --curve all.qcurve --significant -o hits1.tsv`,
		Args: needsFiles,
	}
	f := newJobFlags(cmd)
	f.requirePath(&f.job.Curve, "curve", "", "`path` of the curve that merge wrote").addDestination().addOutput().addResources()
	cmd.RunE = f.tableStep(pipeline.Apply)
	return cmd
}
