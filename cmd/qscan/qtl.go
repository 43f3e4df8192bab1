package main

import (
	"github.com/spf13/cobra"

	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/sys/usage"
)

func newQTLCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "qtl",
		Short: "Find eGenes and their significant pairs, as GTEx does",
		Long: `Find eGenes and their significant pairs, as GTEx does, in the files of tensorQTL,
FastQTL or QTLtools. Run genes on the permutation pass, then pairs on the nominal pass.`,
		Example: `  qscan qtl genes cis.chr*.txt.gz -o egenes.tsv
  qscan qtl pairs pairs.chr*.parquet --genes egenes.tsv -o significant.parquet`,
		RunE: func(*cobra.Command, []string) error { return usage.Errorf("qtl takes a command: genes or pairs") },
	}
	cmd.FParseErrWhitelist.UnknownFlags = true // they belong to the missing command
	cmd.AddCommand(newGenesCommand(), newPairsCommand())
	return cmd
}

func newGenesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "genes FILE...",
		Short: "Add each gene's q-value and nominal threshold to a permutation pass",
		Long: `Add each gene's q-value and nominal threshold to a permutation pass.

All files are one family. qval is Storey's q-value of pval_beta, and eGenes have
qval <= --alpha. GTEx's published tables used --pi0 lambda --lambda 0.85.`,
		Example: `  qscan qtl genes cis.chr*.txt.gz -o egenes.tsv
  qscan qtl genes permutations.txt.gz --pi0 lambda --lambda 0.85 --significant`,
		Args: needsFiles,
	}
	f := newJobFlags(cmd)
	cmd.RunE = f.runs(pipeline.Genes)
	f.addNamed("alpha", "pi0", "lambda", "significant")
	cmd.Flags().Lookup("significant").Usage = "write only the eGenes"
	_, estimators, _ := analysis.Choices()
	f.complete("pi0", estimators...)
	addQTLFlags(f, "summary", "report", "figures", "figure-format", "multiqc")
	return cmd
}

func newPairsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pairs FILE... --genes FILE",
		Short: "Write the significant pairs of a nominal pass",
		Long: `Write the significant pairs of a nominal pass.

A pair is significant if its gene has qval <= --alpha, and its nominal p-value is below
the gene's threshold. Nothing is sorted, so each file can be a job of its own.`,
		Example: `  qscan qtl pairs pairs.chr*.parquet --genes egenes.tsv -o significant.parquet
  qscan qtl pairs allpairs.txt.gz --genes egenes.tsv -o significant.txt.gz`,
		Args: needsFiles,
	}
	f := newJobFlags(cmd)
	f.requirePath(&f.request.QTL.GenesPath, "genes", "",
		"`table` with each gene's qval and pval_nominal_threshold (required)")
	cmd.RunE = f.runs(pipeline.Pairs)
	f.addNamed("alpha")
	addQTLFlags(f, "summary")
	return cmd
}

func addQTLFlags(f *jobFlags, more ...string) {
	f.cmd.Flags().StringVar(&f.request.QTL.GeneColumn, "gene-col", "", "`column` of genes (default: detected)")
	f.add(pipeline.Destination, pipeline.Index, pipeline.Places)
	f.addNamed("p-col", "p-scale", "where", "sep", "no-header", "allow-missing-eof")
	f.add(pipeline.Numbers).addNamed(more...)
	f.add(pipeline.Strictness, pipeline.Resources)
}
