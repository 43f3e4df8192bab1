package pipeline

import (
	"bytes"
	"slices"
	"testing"

	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/stage/reading"
	"github.com/qscan/qscan/internal/testkit/workload"
)

// BenchmarkSortAndScan times the core on p-values that have been read, beside slices.Sort alone.
func BenchmarkSortAndScan(b *testing.B) {
	const rows = 10_000_000
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	for _, shape := range []workload.Shape{workload.Bare, workload.BOLT} {
		var text bytes.Buffer
		check(workload.Write(&text, workload.Spec{Rows: rows, Seed: 1, Shape: shape}))
		res, files, err := job.Open([]string{"-"}, job.Settings{Threads: 2, Memory: 1 << 30, TempDir: b.TempDir(), Stdin: &text})
		check(err)
		adjust, err := analysis.NewAdjust(res, analysis.DefaultOptions())
		check(err)
		tests, err := reading.Read(b.Context(), res, files.Inputs, reading.Options{}, model.Needs{}, nil)
		check(err)
		run := func(name string, stage func()) {
			b.Run(string(shape)+"/"+name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					stage()
				}
				b.ReportMetric(rows*float64(b.N)/b.Elapsed().Seconds()/1e6, "Mrows/s")
			})
		}
		keys := make([]pvalue.Key, rows)
		run("slices.Sort", func() {
			check(tests.Keys.Copy(keys, 0))
			slices.Sort(keys)
		})
		sortAndScan := func() {
			_, fit, err := sortAndFit(b.Context(), res, adjust, tests)
			check(err)
			check(fit.Formulas.Curves[0].Steps.Free())
		}
		run("memory", sortAndScan)
		res.Budget.Working = 96 << 20 // a quarter of which is left for sorting
		run("spilled", sortAndScan)
		check(files.Close())
	}
}
