package main

import (
	"github.com/spf13/cobra"

	"github.com/qscan/qscan/internal/sys/version"
)

func newRootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "qscan",
		Short: "Correct p-values for multiple testing, in tables of any size",
		Long: `qscan tells which of many tests are still significant once their number is allowed
for. It reads the table that your GWAS, QTL or RNA-seq tool wrote, of any size, and
writes it back with added columns.

Exit status: 0 for success, 1 for bad data or a failed read or write, 2 for bad
usage, and 128 + N after signal N.`,
		Example: `  qscan loci chr*.regenie.gz --merge 500k -o loci.txt --report gwas.html
  qscan qtl genes permutations.txt.gz -o genes.tsv
  qscan adjust drug.csv --filter-col baseMean -o drug.adjusted.csv`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addGroup(root, "GWAS", newLociCommand())
	addGroup(root, "QTL", newQTLCommand(), newReplicateCommand())
	addGroup(root, "RNA-seq, and any other table of p-values",
		newAdjustCommand(), newSummaryCommand(), newCombineCommand(), newEmpiricalCommand())
	addGroup(root, "On a cluster", newSlurmCommand(), newShardCommand(), newMergeCommand(), newApplyCommand())
	addGroup(root, "Planning a study", newCalcCommand(), newSimulateCommand())
	root.AddCommand(packagingCommands...)
	return root
}

// addGroup adds commands under a heading of the help.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// packagingCommands are added by files behind a build tag, whose libraries would slow every start.
var packagingCommands []*cobra.Command

// markStart returns a flag that is set once the command line has been accepted. Any error before
// then is one of usage.
func markStart(root *cobra.Command) *bool {
	started := new(bool)
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := cmd.ValidateRequiredFlags()
		*started = err == nil
		return err
	}
	return started
}
