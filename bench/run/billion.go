package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/qscan/qscan/internal/store/fsys"
	"github.com/qscan/qscan/internal/testkit/workload"
)

// billionTests pipes p-values into --significant. Scratch files have no names, so their size is read
// off the free space of their disk, which nothing else should be using.
func billionTests(b *bench, r *report) error {
	spec := b.spec(workload.Bare)
	spec.Rows *= 100
	flags := []string{"-m", "bh", "--significant", "--tmp-dir", b.outDir}
	j := b.adjust(fmt.Sprint(spec.Rows, " tests"), "-", "hits.tsv", flags...).within(1024)
	j.reps = 1

	free := fsys.FreeDisk(b.outDir)
	used := func() int64 { return free - fsys.FreeDisk(b.outDir) }
	var piped countingWriter
	var afterReading int64
	var peak atomic.Int64
	j.stdin = func(w io.Writer) error {
		piped = 0 // the released binary may have had its turn
		peak.Store(0)
		err := workload.Write(io.MultiWriter(w, &piped), spec)
		afterReading = used()
		return err
	}
	notePeak := func() { peak.Store(max(used(), peak.Load())) }
	if err := pollDuring(func() error { return b.measure(r, j) }, notePeak); err != nil {
		return err
	}
	written, err := checkDiscoveries(j.output, spec)
	r.note = fmt.Sprintf("%d discoveries were written, which matches an independent count. "+
		"The wall time includes waiting for the generator, which shares the CPUs. "+
		"The text has %.1f GB. Scratch files held %.1f GB once it was read, and %.1f GB at their peak.",
		written, float64(piped)/1e9, float64(afterReading)/1e9, float64(peak.Load())/1e9)
	return err
}

type countingWriter int64

func (c *countingWriter) Write(p []byte) (int, error) {
	*c += countingWriter(len(p))
	return len(p), nil
}

// pollDuring calls poll ten times a second while work runs.
func pollDuring(work func() error, poll func()) error {
	running, stop := context.WithCancel(context.Background())
	var group errgroup.Group
	group.Go(func() error {
		defer stop()
		return work()
	})
	for running.Err() == nil {
		poll()
		time.Sleep(100 * time.Millisecond)
	}
	return group.Wait()
}

func checkDiscoveries(output string, spec workload.Spec) (written int64, err error) {
	if written, err = countRows(output); err != nil {
		return 0, err
	}
	fmt.Fprintln(os.Stderr, "bench: counting the discoveries independently")
	strict, lenient, err := countDiscoveries(spec, 0.05)
	if err == nil && written != strict && written != lenient {
		err = fmt.Errorf("%d rows were written, but an independent count finds %d discoveries", written, lenient)
	}
	return written, err
}
