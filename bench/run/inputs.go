package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/qscan/qscan/internal/testkit/workload"
)

// An input is a file or folder in the data folder, and the way to make it.
type input struct {
	path   string
	create func(path string) error
}

// need returns the path of an input, which exists once makeInputs has run.
func (b *bench) need(name string, create func(path string) error) string {
	path := filepath.Join(b.dataDir, name)
	b.inputs = append(b.inputs, input{path, create})
	return path
}

// makeInputs makes those that are missing, in order. Each has a temporary name at first, so that an
// interrupted run leaves no short input behind.
func (b *bench) makeInputs() error {
	for _, in := range b.inputs {
		if _, err := os.Stat(in.path); err == nil {
			continue
		}
		fmt.Fprintln(os.Stderr, "bench: making", in.path)
		partial := filepath.Join(b.dataDir, "partial-"+filepath.Base(in.path))
		if err := os.RemoveAll(partial); err != nil {
			return err
		}
		if err := in.create(partial); err != nil {
			return fmt.Errorf("making %s: %w", in.path, err)
		}
		if err := os.Rename(partial, in.path); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) spec(shape workload.Shape) workload.Spec {
	return workload.Spec{Rows: b.rows, Seed: 1, Shape: shape}
}

func (b *bench) gwas() string { return b.text(b.spec(workload.GWAS)) }

func (b *bench) text(spec workload.Spec) string {
	name := fmt.Sprintf("%s-%d", spec.Shape, spec.Rows)
	if spec.Groups > 0 {
		name += fmt.Sprintf("-groups%d", spec.Groups)
	}
	suffixes := map[workload.Shape]string{workload.RNASeq: ".csv", workload.PLINK: ".assoc"}
	name += cmp.Or(suffixes[spec.Shape], ".tsv")
	return b.need(name, func(path string) error { return workload.WriteFile(path, spec) })
}

// compressed is what a shell command, as a filter, makes of source.
func (b *bench) compressed(source, suffix, command string) string {
	return b.need(filepath.Base(source)+suffix, func(path string) error {
		return runTool(inShell(command+` <"$1" >"$2"`, source, path)...)
	})
}

// gzipped is one member at the default level, which only one thread can inflate.
func (b *bench) gzipped() string     { return b.compressed(b.gwas(), ".gz", "gzip") }
func (b *bench) gwasParquet() string { return b.parquet(b.gwas(), parquetGroupRows) }

// parquet is written by Polars, with Snappy.
func (b *bench) parquet(source string, rowsPerGroup int64) string {
	size := strconv.FormatInt(rowsPerGroup, 10)
	return b.need(filepath.Base(source)+".rg"+size+".parquet", func(path string) error {
		return runTool("node", filepath.Join(peersDir, "convert.js"), "parquet", source, path, size)
	})
}

const manyFiles = 1000

// smallFiles returns a folder of manyFiles tables that together have about b.rows rows.
func (b *bench) smallFiles() string {
	return b.need(fmt.Sprintf("gwas-%d-files", b.rows), func(dir string) error {
		err := os.Mkdir(dir, 0o777)
		for i, path := range partsIn(dir) {
			if err == nil {
				err = workload.WriteFile(path, workload.Spec{Rows: b.rows / manyFiles, Seed: uint64(i)})
			}
		}
		return err
	})
}

func partsIn(dir string) (paths []string) {
	for i := range manyFiles {
		paths = append(paths, filepath.Join(dir, fmt.Sprintf("part%04d.tsv", i)))
	}
	return paths
}

// copyFile writes the file at path to w.
func copyFile(w io.Writer, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, f)
	return errors.Join(err, f.Close())
}

func fileSize(path string) (float64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return float64(info.Size()), nil
}

func sizeRatio(path, other string) (float64, error) {
	size, err := fileSize(path)
	otherSize, otherErr := fileSize(other)
	return size / otherSize, errors.Join(err, otherErr)
}
