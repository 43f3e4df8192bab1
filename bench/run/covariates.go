package main

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/qscan/qscan/internal/testkit/workload"
)

// rJob runs a script of R once. It returns nil unless R is among the chosen peers.
func (b *bench) rJob(label, script, output string, args ...string) *job {
	if !slices.ContainsFunc(b.peers, func(p peer) bool { return p.name == "datatable" }) {
		return nil
	}
	argv := append([]string{"Rscript", filepath.Join(peersDir, script)}, args...)
	return &job{label: label, argv: argv, output: output, reps: 1}
}

func weighting(b *bench, r *report) error {
	const covariate = "effect_allele_frequency"
	flags := []string{"-m", "ihw", "--covariate", covariate, "--alpha", "0.1"}
	path := b.gwas()
	plain := b.adjust("bh, 64M", path, "bh.tsv", "-m", "bh").within(64)
	small := b.adjust("ihw, 64M", path, "small.tsv", flags...).within(64)
	small.sameAs = b.adjust("ihw, default memory", path, "default.tsv", flags...)
	if err := b.measure(r, plain, small.sameAs, small); err != nil {
		return err
	}
	r.atMost("Time of ihw over that of bh", small.wall()/plain.wall(), 3)

	spec := b.spec(workload.GWAS)
	spec.Rows /= 10
	tenth, output := b.text(spec), filepath.Join(b.outDir, "r.tsv")
	theirs := b.rJob("R's IHW, a tenth of the rows", "ihw.R", output, tenth, output, "p_value", covariate)
	if theirs == nil {
		return nil
	}
	ours := b.adjust("ihw, a tenth of the rows", tenth, "tenth.tsv", flags...)
	ours.wantRows, theirs.wantRows = spec.Rows, spec.Rows
	if err := b.measure(r, ours, theirs); err != nil {
		return err
	}
	r.atLeast("Times as fast as R's IHW", theirs.wall()/ours.wall(), 50)
	return nil
}

func contrastsIn(dir string) (paths []string) {
	for i := range 200 {
		paths = append(paths, filepath.Join(dir, fmt.Sprintf("contrast%03d.csv", i)))
	}
	return paths
}

func filteredBatch(b *bench, r *report) error {
	genes := b.rows / 500
	inputs := contrastsIn(b.need(fmt.Sprintf("rnaseq-%d-contrasts", genes), func(dir string) error {
		err := os.Mkdir(dir, 0o777)
		for i, path := range contrastsIn(dir) {
			if err == nil {
				err = workload.WriteFile(path, workload.Spec{Rows: genes, Seed: uint64(i), Shape: workload.RNASeq})
			}
		}
		return err
	}))
	ourDir := filepath.Join(b.outDir, "qscan")
	theirDir := filepath.Join(b.outDir, "r")
	flags := []string{"--per-file", "--filter-col", "baseMean", "--alpha", "0.1", "-m", "bh", "--out-dir", ourDir}
	ours := b.qscanJob("qscan", ourDir, append(flags, inputs...))
	theirs := b.rJob("R data.table", "filter.R", theirDir, append([]string{theirDir}, inputs...)...)
	if theirs == nil {
		return b.measure(r, ours)
	}
	if err := b.measure(r, ours, theirs); err != nil {
		return err
	}
	r.atLeast("Times as fast as R", theirs.wall()/ours.wall(), 10)
	for i, path := range contrastsIn(ourDir) {
		if err := compareLastColumns(path, contrastsIn(theirDir)[i]); err != nil {
			return err
		}
	}
	return nil
}

// compareLastColumns checks that two CSV files agree in their results, and in which are missing.
func compareLastColumns(ours, theirs string) error {
	var columns [2][]float64
	for i, path := range []string{ours, theirs} {
		err := eachRowOfFile(path, func(row []byte) (err error) {
			x, cell := -1.0, string(row[bytes.LastIndexByte(row, ',')+1:])
			if cell != "NA" {
				x, err = strconv.ParseFloat(cell, 64)
			}
			columns[i] = append(columns[i], x)
			return err
		})
		if err != nil {
			return err
		}
	}
	if !slices.EqualFunc(columns[0], columns[1], func(a, b float64) bool { return math.Abs(a/b-1) <= 1e-12 }) {
		return fmt.Errorf("%s and %s have different results", ours, theirs)
	}
	return nil
}
