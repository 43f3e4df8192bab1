package door_test

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/qscan/qscan/engine"
	"github.com/qscan/qscan/ingest"
	"github.com/qscan/qscan/output"
	"github.com/qscan/qscan/sortx"
)

func sortValues(t *testing.T, values []float64) (ingest.Job, sortx.Sorted) {
	job, err := ingest.NewJob(nil, ingest.Resources{Threads: 3, Memory: 64 << 20, TempDir: t.TempDir()})
	must(t, err)
	t.Cleanup(func() { must(t, job.Close()) })
	sorted, err := sortx.Values(t.Context(), job, slices.Values(values))
	must(t, err)
	return job, sorted
}

func fitValues(t *testing.T, values []float64, change func(*engine.Options)) (engine.Fit, error) {
	job, sorted := sortValues(t, values)
	options := engine.DefaultOptions()
	change(&options)
	plan, err := engine.NewPlan(job, options)
	must(t, err)
	return plan.Fit(t.Context(), sorted)
}

func TestAnyNumbersAreSorted(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, count := range []int{0, 50, 3_000_000} { // the last spills
		values := []float64{math.Inf(1), math.NaN(), 0, math.Inf(-1), -5e-324}[:min(count, 5)]
		for len(values) < count {
			values = append(values, math.Float64frombits(random.Uint64()))
		}
		_, sorted := sortValues(t, values)
		var got []float64
		must(t, sorted.Each(func(_ int, x float64) { got = append(got, x) }))
		want := slices.DeleteFunc(values, math.IsNaN)
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Errorf("%d values are not in order", count)
		}
	}
}

func TestAdjustedValuesAreThoseOfTheFormulas(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	p := []float64{0, 1, 1e-310}
	for range 5000 {
		p = append(p, math.Pow(float64(random.IntN(3000))/3000, 3))
	}
	fit, err := fitValues(t, append(p, math.NaN()), func(o *engine.Options) {
		o.Methods, o.Pi0 = []string{"bh", "bonferroni", "storey"}, "0.5"
	})
	must(t, err)
	slices.Sort(p)
	m, bh := float64(len(p)), 1.0
	for i, x := range slices.Backward(p) {
		bh = min(bh, m*x/float64(i+1))
		got, err := fit.Adjusted(0, x)
		must(t, err)
		isClose := func(a, b float64) bool { return math.Abs(a-b) <= 1e-11*b }
		if want := []float64{bh, min(1, m*x), bh / 2}; !slices.EqualFunc(got, want, isClose) {
			t.Fatalf("%v gives %v, want %v", x, got, want)
		}
	}
}

func TestWhatIsNoTestedPValueIsRefused(t *testing.T) {
	asItIs := func(*engine.Options) {}
	fit, err := fitValues(t, []float64{0.1, 0.7}, asItIs)
	must(t, err)
	failure := func(_ any, err error) error { return err }
	for _, c := range []struct {
		err  error
		want string
	}{
		{failure(fit.Adjusted(0, 0.2)), "not among"},
		{failure(fit.Adjusted(0, -0.1)), "not among"},
		{failure(fit.Adjusted(0, math.NaN())), "not among"},
		{failure(fit.Adjusted(1, 0.1)), "no family 1"},
		{failure(fitValues(t, []float64{0.1, 1.5}, asItIs)), "from 0 to 1"},
		{failure(fitValues(t, []float64{-0.1, 0.5}, asItIs)), "from 0 to 1"},
		{failure(fitValues(t, []float64{0.1}, analyses["weights"])), "not read for this plan"},
		{failure(fitValues(t, []float64{0.1}, analyses["loci"])), "not read for this plan"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("got %v, want %s", c.err, c.want)
		}
	}
}

func TestValuesHaveASummaryButNoRowsToWrite(t *testing.T) {
	for name, choose := range map[string]func(o *output.Options, path string){
		"summary": func(o *output.Options, path string) { o.SummaryPath, o.MultiQCPath = path, path+"_mqc.json" },
		"table":   func(o *output.Options, path string) { o.Path = path },
		"folder":  func(o *output.Options, path string) { o.Dir, o.Index = path, true },
		"report":  func(o *output.Options, path string) { o.ReportPath = path },
		"figures": func(o *output.Options, path string) { o.FiguresDir = path },
	} {
		job, sorted := sortValues(t, []float64{0.01, 0.7, math.NaN()})
		plan, err := engine.NewPlan(job, engine.DefaultOptions())
		must(t, err)
		fit, err := plan.Fit(t.Context(), sorted)
		must(t, err)
		options := output.DefaultOptions()
		choose(&options, filepath.Join(t.TempDir(), name))
		var summary *output.Summary
		writer, err := output.NewWriter(job, options)
		if err == nil {
			summary, err = writer.Write(t.Context(), fit)
		}
		if (err == nil) != (name == "summary") || err == nil && (summary.PValues != 2 || summary.Missing != 1) {
			t.Errorf("%s: got %+v, %v", name, summary, err)
		}
	}
}
