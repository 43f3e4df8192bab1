package qscan_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/qscan/qscan"
)

var nan = math.NaN()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantValues(t *testing.T, name string, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool {
		return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a/b-1) < 1e-12
	}) {
		t.Errorf("%s: got %v, want %v", name, got, want)
	}
}

func wantWarning(t *testing.T, warnings []string, part string) {
	t.Helper()
	if !strings.Contains(strings.Join(warnings, "\n"), part) {
		t.Errorf("no warning has %q: %q", part, warnings)
	}
}

func piped(table string) qscan.Input {
	return qscan.Input{Paths: []string{"-"}, Stdin: strings.NewReader(table)}
}

func TestSlicesAndFilesAgree(t *testing.T) {
	random, p, table := rand.New(rand.NewPCG(1, 1)), make([]float64, 20_000), []byte("p\n")
	for i := range p {
		if p[i] = math.Pow(random.Float64(), float64(1+i%3*i%7)); i%50 == 0 {
			p[i] = nan
		}
		table = fmt.Appendln(table, p[i])
	}
	given := slices.Clone(p)
	statistics := qscan.Statistics{Methods: strings.Fields("storey by bky lfdr sidak holm hommel kfwer pfer"), Estimator: "lambda", Lambda: new(0.4), Tolerate: new(int64(3)), Alpha: 0.1}
	adjusted := must(qscan.Adjust(p, qscan.Options{Statistics: statistics}))
	wantValues(t, "the argument", p, given...)
	var out bytes.Buffer
	summary := must(qscan.AdjustFiles(t.Context(), qscan.AdjustJob{
		Input: piped(string(table)), Output: qscan.Output{Path: "-", Stdout: &out, Digits: 17, NA: new("NaN")}, Statistics: statistics,
	}))
	for i, line := range strings.Split(out.String(), "\n")[1 : 1+len(p)] {
		for method, field := range strings.Split(line, "\t")[1:] {
			if want := fmt.Sprint(adjusted.Values[method][i]); field != want {
				t.Fatalf("row %d, %s: %s in the file, and %s in the slice", i, statistics.Methods[method], field, want)
			}
		}
	}
	if summary.PValues != 19_600 || adjusted.Tests != 19_600 || summary.Missing != 400 || summary.MinPi0 != adjusted.Pi0 {
		t.Errorf("got %+v, and %d tests with pi0 %v", summary, adjusted.Tests, adjusted.Pi0)
	}
}

func TestZeroOptionsAreTheDefaults(t *testing.T) {
	adjusted := must(qscan.Adjust([]float64{0.01, 0.2}, qscan.Options{}))
	wantValues(t, "bh and storey", slices.Concat(adjusted.Values...), 0.02, 0.2, 0.02, 0.2)
	wantWarning(t, adjusted.Warnings, "pi0 is set to 1")
	for tolerate, want := range map[*int64]float64{nil: 0.01, new(int64(0)): 0.02} {
		adjusted = must(qscan.Adjust([]float64{0.01, 0.2}, qscan.Options{Statistics: qscan.Statistics{Methods: []string{"kfwer", "storey"}, Tolerate: tolerate, Pi0: 0.25}}))
		wantValues(t, "kfwer and storey", []float64{adjusted.Values[0][0], adjusted.Values[1][0]}, want, 0.005)
	}
}

func TestNoPValues(t *testing.T) {
	for _, p := range [][]float64{nil, {nan, nan}} {
		adjusted := must(qscan.Adjust(p, qscan.Options{}))
		wantValues(t, "adjusted", adjusted.Values[1], p...)
		wantWarning(t, adjusted.Warnings, "no p-values")
		combined := must(qscan.Combine(p, qscan.CombineOptions{Methods: []string{"simes", "cauchy"}}))
		wantValues(t, "combined", combined.Values, nan, nan)
		wantWarning(t, combined.Warnings, "no p-values")
		wantValues(t, "empirical", must(qscan.Empirical(p, []float64{1}, "")), p...)
	}
}

func TestScales(t *testing.T) {
	onScale := map[qscan.Scale]float64{qscan.NegLog10: -1, qscan.Log10: 1, qscan.Ln: math.Ln10}
	for in, perInput := range onScale {
		for out, perResult := range onScale {
			opt := qscan.Options{Statistics: qscan.Statistics{Methods: []string{"holm"}, Tests: 100}, Scale: in, ResultScale: out}
			got := must(qscan.Adjust([]float64{-400 * perInput, nan, 0}, opt)).Values[0]
			wantValues(t, string(in+" to "+out), got, -398*perResult, nan, 0)
		}
	}
	p := []float64{1e-300, 1e-300} // Fisher's tail for two tests is their product times 1 - ln of it
	wantValues(t, "fisher", must(qscan.Combine(p, qscan.CombineOptions{ResultScale: qscan.NegLog10})).Values, 600-math.Log10(1+600*math.Ln10))
	wantWarning(t, must(qscan.Combine(p, qscan.CombineOptions{})).Warnings, "ResultScale")
}

func TestCombineWithWeights(t *testing.T) {
	combined := must(qscan.Combine([]float64{0.3, nan, 0.01}, qscan.CombineOptions{Methods: []string{"stouffer", "bonferroni"}, Weights: []float64{0, nan, 7}}))
	wantValues(t, "combined", combined.Values, 0.01, 0.02)
	wantWarning(t, combined.Warnings, "do not apply to bonferroni")
}

func TestEmpiricalTails(t *testing.T) {
	statistics, null := []float64{2, -2, nan, math.Inf(1), math.Copysign(0, -1)}, []float64{2, nan, -3, 0, 2}
	wantValues(t, "upper", must(qscan.Empirical(statistics, null, "")), 0.5, 0.75, nan, 0.25, 0.75)
	wantValues(t, "lower", must(qscan.Empirical(statistics, null, qscan.Lower)), 1, 0.25, nan, 1, 0.5)
	wantValues(t, "both", must(qscan.Empirical(statistics, null, qscan.Both)), 0.75, 0.75, nan, 0.25, 1)
}

func TestFileJobWithPermutations(t *testing.T) {
	dir := t.TempDir()
	null := filepath.Join(dir, "null")
	if err := os.WriteFile(null, []byte("a,b\n9,-1\n9,0\n9,1\n9,2\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	job := qscan.AdjustJob{
		Input: piped("z,keep\n-5,1\n0,1\n-9,0\n"), Output: qscan.Output{Path: filepath.Join(dir, "out"), Prefix: "x_"},
		Significant: true, SummaryPath: filepath.Join(dir, "summary"), Statistics: qscan.Statistics{Methods: []string{"bonferroni"}, Alpha: 0.5},
		Permutations: &qscan.Permutations{NullPath: null, StatColumn: "z", NullColumn: "b", Tail: qscan.Lower},
		Resources:    qscan.Resources{Threads: 1, Memory: 64 << 20, TempDir: dir},
	}
	job.Input.Where = []string{"keep=1"}
	procs, limit := runtime.GOMAXPROCS(0), debug.SetMemoryLimit(-1)
	summary := must(qscan.AdjustFiles(t.Context(), job))
	if got := string(must(os.ReadFile(job.Output.Path))); got != "z,keep,x_p_empirical,x_p_bonferroni\n-5,1,0.25,0.5\n" {
		t.Errorf("got %q", got)
	}
	if summary.Rows != 3 || summary.Excluded != 1 || summary.Discoveries[0] != 1 || !bytes.Contains(must(os.ReadFile(job.SummaryPath)), []byte(`"families"`)) {
		t.Errorf("got %+v", summary)
	}
	if runtime.GOMAXPROCS(0) != procs || debug.SetMemoryLimit(-1) != limit {
		t.Error("the job changed the process's settings")
	}
}

func TestErrors(t *testing.T) {
	errorOf := func(_ any, err error) error { return err }
	adjust := func(s qscan.Statistics) error {
		return errorOf(qscan.Adjust([]float64{0.1, 0.2}, qscan.Options{Statistics: s}))
	}
	weigh := func(weights ...float64) error {
		return errorOf(qscan.Combine([]float64{0.1}, qscan.CombineOptions{Methods: []string{"cauchy"}, Weights: weights}))
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range []struct {
		err   error
		usage bool
		part  string
	}{
		{adjust(qscan.Statistics{Methods: []string{"fisher"}}), true, "unknown method"},
		{adjust(qscan.Statistics{Pi0: 0.5, Estimator: "lambda"}), true, "not both"},
		{adjust(qscan.Statistics{Pi0: nan}), true, "--pi0"},
		{adjust(qscan.Statistics{Tests: 1}), false, "--tests"},
		{errorOf(qscan.Adjust([]float64{0, -1}, qscan.Options{})), false, "p[1]"},
		{errorOf(qscan.Adjust(nil, qscan.Options{ResultScale: "upper"})), true, "ResultScale"},
		{weigh(1, 2), true, "one for each"},
		{weigh(-1), false, "p[0]"},
		{weigh(nan), false, "p[0]"},
		{errorOf(qscan.Empirical(nil, []float64{nan}, "")), false, "no null"},
		{errorOf(qscan.Empirical(nil, []float64{1}, "left")), true, "tail"},
		{errorOf(qscan.AdjustFiles(t.Context(), qscan.AdjustJob{})), true, "no input"},
		{errorOf(qscan.AdjustFiles(t.Context(), qscan.AdjustJob{Input: piped("p\nx\n")})), false, "stdin:2"},
		{errorOf(qscan.AdjustFiles(t.Context(), qscan.AdjustJob{Input: piped(variants), Permutations: &qscan.Permutations{}})), true, "NullPath"},
		{errorOf(qscan.AdjustFiles(ended, qscan.AdjustJob{Input: piped(variants)})), false, context.Canceled.Error()},
		{errorOf(qscan.LociFiles(t.Context(), qscan.LociJob{Input: piped(variants), R2: new(0.0)})), true, "R2 needs a panel"},
		{errorOf(qscan.CombineFiles(t.Context(), qscan.CombineJob{Input: piped(variants)})), true, "Output.Path"},
	} {
		if c.err == nil || errors.Is(c.err, qscan.ErrUsage) != c.usage || !strings.Contains(c.err.Error(), c.part) {
			t.Errorf("got %v; want %q, with usage %v", c.err, c.part, c.usage)
		}
	}
}

func TestGenomicControlOfASlice(t *testing.T) {
	stats := qscan.Statistics{Methods: []string{"bonferroni"}, GC: 6.027032523}
	got, err := qscan.Adjust([]float64{1e-8, 1}, qscan.Options{Statistics: stats})
	if err != nil {
		t.Fatal(err)
	}
	const want = 0.01957961822
	if math.Abs(got.Corrected[0]/want-1) > 1e-9 || math.Abs(got.Values[0][0]/want-2) > 1e-9 || got.GC != stats.GC {
		t.Errorf("got %+v", got)
	}
	stats.Methods = []string{"hierarchical"}
	if _, err := qscan.Adjust([]float64{0.5}, qscan.Options{Statistics: stats}); !errors.Is(err, qscan.ErrUsage) {
		t.Errorf("without groups: %v", err)
	}
}
