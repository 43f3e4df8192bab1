package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/sync/errgroup"

	"github.com/qscan/qscan/internal/testkit/workload"
)

// resultColumns are the last two columns of every output. The peers' q rests on R's spline, whose search for
// three degrees of freedom stops early.
var resultColumns = [2]struct {
	name      string
	tolerance float64
}{{"p_bh", 1e-12}, {"q_storey", 2e-4}}

// compareResults checks that two outputs have the given number of rows and agree on each, and returns
// the largest relative error in each of resultColumns.
func compareResults(pathA, pathB string, rows int64) (worst [2]float64, err error) {
	var a, b [][2]float64
	var reads errgroup.Group
	reads.Go(func() (err error) { a, err = readResults(pathA); return err })
	reads.Go(func() (err error) { b, err = readResults(pathB); return err })
	if err := reads.Wait(); err != nil {
		return worst, err
	}
	if int64(len(a)) != rows || int64(len(b)) != rows {
		return worst, fmt.Errorf("the outputs have %d and %d rows, want %d", len(a), len(b), rows)
	}
	for row := range a {
		for i, column := range resultColumns {
			relative := math.Abs(a[row][i]/b[row][i] - 1) // the workloads hold no p-value of 0
			if !(relative <= column.tolerance) {
				return worst, fmt.Errorf("row %d: %s is %g against %g", row+1, column.name, a[row][i], b[row][i])
			}
			worst[i] = max(worst[i], relative)
		}
	}
	return worst, nil
}

func readResults(path string) (results [][2]float64, err error) {
	if text := path + ".tsv"; filepath.Ext(path) == ".parquet" {
		if err := runTool("node", filepath.Join(peersDir, "convert.js"), "results", path, text); err != nil {
			return nil, err
		}
		path = text
		defer func() { err = errors.Join(err, os.Remove(text)) }()
	}
	err = eachRowOfFile(path, func(row []byte) (err error) {
		var values [2]float64
		for i := len(values) - 1; i >= 0 && err == nil; i-- {
			row = bytes.TrimSpace(row)
			start := bytes.LastIndexAny(row, "\t ") + 1
			values[i], err = strconv.ParseFloat(string(row[start:]), 64)
			row = row[:start]
		}
		results = append(results, values)
		return err
	})
	return results, err
}

func eachRowOfFile(path string, visit func(row []byte) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	var text io.Reader = f
	if strings.HasSuffix(path, ".gz") {
		text, err = gzip.NewReader(f)
	}
	if err == nil {
		err = eachRow(text, visit)
	}
	if err := errors.Join(err, f.Close()); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// eachRow visits the lines after the header.
func eachRow(text io.Reader, visit func(row []byte) error) error {
	lines := bufio.NewScanner(text)
	lines.Buffer(make([]byte, 1<<20), 1<<20)
	lines.Scan()
	for lines.Scan() {
		if err := visit(lines.Bytes()); err != nil {
			return err
		}
	}
	return lines.Err()
}

func countRows(paths ...string) (rows int64, err error) {
	for _, path := range paths {
		if err := eachRowOfFile(path, func([]byte) error { rows++; return nil }); err != nil {
			return 0, err
		}
	}
	return rows, nil
}

// checkRows checks that the files hold want rows in all.
func checkRows(want int64, paths ...string) error {
	got, err := countRows(paths...)
	if err == nil && got != want {
		return fmt.Errorf("%d rows were written, want %d", got, want)
	}
	return err
}

func checkOutputs(jobs []*job) (err error) {
	for _, j := range jobs {
		if j.wantRows > 0 {
			err = errors.Join(err, checkRows(j.wantRows, j.output))
		}
		if j.sameAs != nil { // cmp names the two files
			err = errors.Join(err, runTool(inShell(`cmp "$@" >&2`, j.sameAs.output, j.output)...))
		}
	}
	return err
}

// countDiscoveries generates a bare table and counts its BH discoveries, the largest i with p(i) <= alpha i / m,
// from a tally of its distinct p-values. Six-digit p-values can fall exactly on that line, where rounding decides,
// so it gives the count without and with such a tie.
func countDiscoveries(spec workload.Spec, alpha float64) (strict, lenient int64, err error) {
	r, w := io.Pipe()
	go func() { w.CloseWithError(workload.Write(w, spec)) }()
	tally := map[float64]int64{}
	err = eachRow(r, func(row []byte) error {
		p, err := strconv.ParseFloat(string(row), 64)
		if p <= alpha {
			tally[p]++
		}
		return err
	})
	if err := errors.Join(err, r.Close()); err != nil {
		return 0, 0, err
	}
	const rounding = 1e-14
	var rank int64
	for _, p := range slices.Sorted(maps.Keys(tally)) {
		rank += tally[p]
		line := alpha * float64(rank) / float64(spec.Rows)
		if p <= line*(1-rounding) {
			strict = rank
		}
		if p <= line*(1+rounding) {
			lenient = rank
		}
	}
	return strict, lenient, nil
}
