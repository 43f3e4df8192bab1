package main

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/qscan/qscan/internal/genome"
	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/sys/usage"
)

func newLociCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "loci FILE...",
		Short: "Write the lead variant of each GWAS locus",
		Long: `Write the lead variant of each GWAS locus.

Candidates are visited by rising p. One joins the earliest lead on its chromosome that
is less than --window away, or else becomes a lead. The input need not be sorted.
The leads get locus_start, locus_end, locus_variants and p_locus, which is
Benjamini-Hochberg over the leads, with all tests counted.

With --ld, a candidate joins a lead only if their r² in a reference panel is above --r2,
as in plink --clump, or if the panel lacks either. in_panel says whether it has the lead.

A strong signal reaches beyond any window, and comes out as several loci. --merge joins
them, and adds locus_signals, the number of leads that were joined.`,
		Example: `  qscan loci gwas.tsv.gz --merge 500k --one-locus 6:25M-34M -o loci.tsv --report gwas.html
  qscan loci gwas.tsv.gz --ld 1000G.EUR.@ --merge 250k
  qscan loci gwas.tsv.gz --nearest gencode.gtf.gz --nearest known=hits.bed
  qscan loci chr*.regenie.gz --window 1M --threshold 5e-9
  qscan loci gwas.parquet --fdr --alpha 0.01 --merge 500k`,
		Args: needsFiles,
	}
	f, flags := newJobFlags(cmd), cmd.Flags()
	loci := &f.request.Loci
	flags.Var((*bases)(&loci.Window), "window", "`distance` in bases, with k or M for thousands or millions")
	flags.Float64Var(&loci.Threshold, "threshold", loci.Threshold, "largest `p` of a candidate")
	flags.BoolVar(&loci.FDR, "fdr", false,
		"take as candidates what bh rejects at --alpha, and write the leads whose p_locus is within it")
	flags.StringArrayVar(&loci.Panels, "ld", nil,
		"`prefix` of a reference panel's .bed, .bim and .fam, with @ for each chromosome; repeatable")
	flags.Float64Var(&loci.R2, "r2", loci.R2, "under --ld, the `value` of r² above which a candidate joins a lead")
	flags.BoolVar(&loci.DropUnmatched, "drop-unmatched", false,
		"take no candidate that the panel lacks, as PLINK does (default: it joins by distance)")
	flags.Var((*bases)(&loci.Merge), "merge", "join loci that are less than this `distance` apart, such as 500k")
	flags.StringArrayVar(&loci.OneLocus, "one-locus", nil,
		"join the loci whose leads lie in this `region`, such as 6:25M-34M for the MHC; repeatable")
	flags.StringArrayVar(&loci.Nearest, "nearest", nil,
		"name the nearest gene or feature of a GTF, GFF3 or BED `[NAME=]file` in nearest_NAME; repeatable")
	f.addNamed("alpha", "tests", "gc", "index")
	f.add(pipeline.Destination, pipeline.PColumn, pipeline.Input, pipeline.Places)
	f.add(pipeline.Numbers, pipeline.Summary, pipeline.Strictness, pipeline.Resources)
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if loci.FDR && flags.Changed("threshold") {
			return usage.Errorf("give --threshold or --fdr, not both; the level of --fdr is --alpha")
		}
		if flags.Changed("r2") && len(loci.Panels) == 0 {
			return usage.Errorf("--r2 needs a panel; give one with --ld")
		}
		return nil
	}
	cmd.RunE = f.runs(pipeline.Loci)
	return cmd
}

// bases is a flag such as 500k.
type bases int64

func (b *bases) Set(text string) error {
	n, ok := genome.ParseBases(text)
	if !ok || n < 1 {
		return errors.New("expected a whole number of bases, 1 or more, such as 250000, 500k or 1.5M")
	}
	*b = bases(n)
	return nil
}

func (b *bases) String() string { return strconv.FormatInt(int64(*b), 10) }
func (*bases) Type() string     { return "bases" }
