package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/cluster"
	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/sys/limits"
	"github.com/qscan/qscan/internal/testkit/workload"
)

const module = "github.com/qscan/qscan/"

// frameIsSerial holds the functions that decide for all that they call. The innermost one counts.
var frameIsSerial = map[string]bool{
	"internal/sys/ordered.sideBySide":         false,
	"internal/sys/ordered.oneAtATime":         true,
	"internal/sys/ordered.(*run":              false, // waiting for a turn
	"internal/stage/reading.(*store).reserve": true,  // under the store's lock
	"internal/store/publish.(*piece).store":   false, // several are written at once
	// The first task copies its chunks beside its other work, and no other task writes until it has.
	"internal/format/columnar.(*parquetJob).copyOldChunks": true,
}

// outputFrame is where bytes go to the output file.
const outputFrame = "internal/store/publish."

// serialShares profiles the source tree that this program was built from, whatever -qscan names.
func serialShares(b *bench, r *report) error {
	text := b.text(workload.Spec{Rows: b.rows, Seed: 1, Shape: workload.GWAS, Groups: 20_000})
	formats := []struct {
		name, input, suffix string
		target              float64
	}{
		{"text", text, ".tsv", 5},
		{"BGZF", b.compressed(text, ".bgz", "bgzip -@2"), ".tsv.gz", 5},
		{"Parquet", b.parquet(text, parquetGroupRows), ".parquet", 3},
	}
	shards := b.shards()
	if err := b.makeInputs(); err != nil {
		return err
	}
	r.table = "| Job | CPU s | Serial % | Of which the output file | Largest other parts |\n|---|--:|--:|--:|---|\n"
	for _, format := range formats {
		for _, by := range []string{"", "chromosome", "gene"} {
			p, err := b.profile(format.input, filepath.Join(b.outDir, "serial"+format.suffix), by)
			if err != nil {
				return err
			}
			label := format.name + ", by " + cmp.Or(by, "nothing")
			r.table += p.row(label, b.reps)
			r.atMost("Serial %: "+label, p.percent(p.serial), format.target)
		}
	}
	p, err := b.profile(shards, filepath.Join(b.outDir, "all.qcurve"), "")
	if err == nil {
		r.table += p.row("merge", b.reps)
	}
	return err
}

// shards returns a folder of ten shards, each of half of b.rows tests.
func (b *bench) shards() string {
	return b.need(fmt.Sprintf("bare-%d-shards", b.rows), func(dir string) error {
		err := os.Mkdir(dir, 0o777)
		for seed := uint64(0); seed < 10 && err == nil; seed++ {
			table := filepath.Join(dir, fmt.Sprint(seed))
			err = workload.WriteFile(table, workload.Spec{Rows: b.rows / 2, Seed: seed, Shape: workload.Bare})
			if err == nil {
				err = errors.Join(runTool(b.qscan, "shard", "-q", table, "-o", table+".qshard"), os.Remove(table))
			}
		}
		return err
	})
}

// profileMode, as the first argument, has this program run profileJob.
const profileMode = "profile-job"

// profileJob adjusts a table, or merges a folder of shards, under the CPU profiler, as the command would.
func profileJob(profile, input, output, by string) error {
	request := pipeline.NewRequest()
	request.Inputs, request.Read.By = []string{input}, strings.Fields(by)
	request.Write.Path, request.Write.Digits = output, 17
	request.Threads = threads
	runtime.GOMAXPROCS(limits.SchedulerSlots(threads))
	debug.SetMemoryLimit(budget.HeapLimit(request.Memory))
	work := pipeline.Adjust
	if shards, _ := filepath.Glob(filepath.Join(input, "*.qshard")); len(shards) > 0 {
		work = cluster.Merge
		request.Inputs = shards
	}
	file, err := os.Create(profile)
	if err != nil {
		return err
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return errors.Join(err, file.Close())
	}
	_, err = work(context.Background(), request)
	pprof.StopCPUProfile()
	return errors.Join(err, file.Close())
}

// profile adds up b.reps runs. Each is a new process, since fresh memory has its own costs.
func (b *bench) profile(input, output, by string) (*cpuProfile, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	args := []string{"tool", "pprof", "-traces", "-symbolize=none"}
	for rep := range b.reps {
		path := filepath.Join(b.outDir, fmt.Sprint("cpu", rep))
		if err := errors.Join(runTool(self, profileMode, path, input, output, by), os.RemoveAll(output)); err != nil {
			return nil, err
		}
		args = append(args, path)
	}
	traces, err := exec.Command(cmp.Or(os.Getenv("GO"), "go"), args...).Output()
	if err != nil {
		return nil, fmt.Errorf("go tool pprof: %w", err)
	}
	return parseTraces(string(traces))
}

// A cpuProfile is CPU time by where it was spent. output and parts add up to serial.
type cpuProfile struct {
	total, serial, output time.Duration
	parts                 map[string]time.Duration
}

// parseTraces reads what pprof -traces prints: after each rule a time, and a stack from its innermost frame.
func parseTraces(traces string) (*cpuProfile, error) {
	p := &cpuProfile{parts: map[string]time.Duration{}}
	for _, trace := range strings.Split(traces, "-----------+")[1:] {
		_, trace, _ = strings.Cut(trace, "\n")
		value, stack, found := strings.Cut(strings.TrimSpace(trace), " ")
		if !found || isLingering(stack) {
			continue
		}
		spent, err := time.ParseDuration(value)
		if err != nil {
			return nil, err
		}
		var frames []string
		for line := range strings.Lines(stack) {
			if frame, isOurs := strings.CutPrefix(strings.TrimSpace(line), module); isOurs {
				frames = append(frames, strings.TrimSuffix(frame, " (inline)"))
			}
		}
		p.add(frames, spent)
	}
	return p, nil
}

// isLingering finds the wait for a turn, which is no work, and would make the serial share look smaller.
func isLingering(stack string) bool {
	return strings.Contains(stack, "(*lingerer).linger") || strings.Contains(stack, "runtime.gosched_m")
}

// add takes a sample by its frames in qscan. One without any is the collector's or the scheduler's.
func (p *cpuProfile) add(frames []string, spent time.Duration) {
	p.total += spent
	if len(frames) == 0 || !isSerial(frames) {
		return
	}
	p.serial += spent
	if slices.ContainsFunc(frames, func(frame string) bool { return strings.HasPrefix(frame, outputFrame) }) {
		p.output += spent
		return
	}
	// A part is named by its innermost function that is not general plumbing.
	part := slices.IndexFunc(frames, func(frame string) bool {
		return !strings.HasPrefix(frame, "internal/store/") && !strings.HasPrefix(frame, "internal/sys/")
	})
	p.parts[filepath.Base(withoutTypes(frames[max(0, part)]))] += spent
}

func isSerial(frames []string) bool {
	for _, frame := range frames {
		if serial, decides := frameIsSerial[withoutTypes(frame)]; decides {
			return serial
		}
	}
	return true
}

// withoutTypes cuts the name of a generic function where its type arguments start.
func withoutTypes(frame string) string {
	name, _, _ := strings.Cut(frame, "[")
	return name
}

func (p *cpuProfile) percent(spent time.Duration) float64 {
	return 100 * spent.Seconds() / p.total.Seconds()
}

func (p *cpuProfile) row(label string, runs int) string {
	return fmt.Sprintf("| %s | %.2f | %.1f | %.1f | %s |\n",
		label, p.total.Seconds()/float64(runs), p.percent(p.serial), p.percent(p.output), p.largestParts())
}

func (p *cpuProfile) largestParts() string {
	largerFirst := func(a, b string) int { return cmp.Compare(p.parts[b], p.parts[a]) }
	names := slices.SortedFunc(maps.Keys(p.parts), largerFirst)
	var parts []string
	for _, name := range names[:min(len(names), 6)] {
		parts = append(parts, fmt.Sprintf("`%s` %.1f", name, p.percent(p.parts[name])))
	}
	return strings.Join(parts, ", ")
}
