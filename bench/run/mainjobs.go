package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/qscan/qscan/internal/store/fsys"
	"github.com/qscan/qscan/internal/store/publish"
	"github.com/qscan/qscan/internal/testkit/workload"
)

// A mainJob is one that the README speaks of.
type mainJob struct {
	name, title    string
	input          func(*bench) string
	suffix, column string  // of the output, and of the p-values
	times          int64   // its rows over those of the benchmark
	gain           float64 // over the released binary, as a target
}

var mainJobs = []mainJob{
	{"text", "text to text", (*bench).gwas, ".tsv", "p_value", 1, 1.4},
	{"gzip", "gzip to BGZF", (*bench).gzipped, ".tsv.gz", "p_value", 1, 1.25},
	{"parquet", "Parquet to Parquet", (*bench).gwasParquet, ".parquet", "p_value", 1, 1.2},
	{"toparquet", "gzip to Parquet", (*bench).gzipped, ".parquet", "p_value", 1, 1.4},
	{"totext", "Parquet to text", (*bench).gwasParquet, ".tsv", "p_value", 1, 1.4},
	{"qtl", "QTL rows with three 17-digit numbers", shaped(workload.QTL), ".tsv", "pval_nominal", 1, 1.6},
	{"named", "three times the rows, of a name and a 17-digit p", shaped(workload.Named), ".tsv", "p", 3, 1.8},
}

func shaped(shape workload.Shape) func(*bench) string {
	return func(b *bench) string { return b.text(b.spec(shape)) }
}

func mainScenarios() (list []scenario) {
	for _, m := range mainJobs {
		list = append(list, scenario{name: m.name, title: m.title, run: m.run})
	}
	return list
}

// run measures the job beside the released binary, its floor and the peers, and checks that they agree.
func (m mainJob) run(all *bench, r *report) error {
	b := *all
	b.rows, b.released = b.rows*m.times, ""
	input := m.input(&b)
	small := b.adjust("qscan, 64M", input, "small"+m.suffix).within(64)
	qscan := b.adjust("qscan", input, "qscan"+m.suffix)
	small.reps, small.sameAs = 1, qscan
	floor, err := b.floorOf(input, qscan)
	if err != nil {
		return err
	}
	released := b.adjust("released", input, "released"+m.suffix)
	released.argv[0] = all.released
	jobs := []*job{qscan, small, floor}
	if all.released != "" {
		jobs = append(jobs, released)
	}
	if m.suffix == ".tsv" {
		released.sameAs = qscan
	}
	if err := b.measure(r, jobs...); err != nil {
		return err
	}
	r.atLeast("Cores busy", qscan.coresBusy(), 1.8)
	r.note = fmt.Sprintf("qscan takes %v times its floor.", timeRatio(qscan, floor))
	if all.released != "" {
		size, err := sizeRatio(qscan.output, released.output)
		if err != nil {
			return err
		}
		r.ratioAtLeast("Times as fast as the released binary", timeRatio(released, qscan), m.gain)
		r.atMost("Size over the released binary's", size, 1.01)
	}
	return m.runBesidePeers(&b, r, input)
}

// runBesidePeers has rounds of its own, because a peer's gigabytes slow whatever runs next.
func (m mainJob) runBesidePeers(b *bench, r *report, input string) error {
	qscan := b.adjust("qscan, beside the peers", input, "qscan"+m.suffix)
	others := b.peerJobs(input, m.suffix, m.column)
	if len(others) == 0 {
		return nil
	}
	if err := b.measure(r, append([]*job{qscan}, others...)...); err != nil {
		return err
	}
	for _, peer := range others {
		if _, err := compareResults(qscan.output, peer.output, b.rows); err != nil {
			return fmt.Errorf("qscan against %s: %w", peer.label, err)
		}
		r.note += fmt.Sprintf(" It is %v times as fast as %s.", timeRatio(peer, qscan), peer.label)
	}
	return nil
}

// floorMode, as the first argument, has this program run moveBytes.
const floorMode = "floor"

// floorOf returns the job that only moves the bytes of another, which has run before it.
func (b *bench) floorOf(input string, other *job) (*job, error) {
	self, err := os.Executable()
	floor := &job{label: "floor", output: filepath.Join(b.outDir, "floor"), reps: b.reps}
	floor.argv = []string{self, floorMode, input, other.output, floor.output}
	return floor, err
}

// moveBytes reads an input once, and then writes and syncs as many bytes as a model has, as qscan would.
func moveBytes(input, model, output string) error {
	info, err := os.Stat(model)
	if err := errors.Join(err, copyFile(struct{ io.Writer }{io.Discard}, input)); err != nil {
		return err
	}
	block := make([]byte, 256<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(block) // it cannot fail
	publisher := publish.NewPublisher(fsys.OS{}, nil)
	publisher.WriteDirectly(1 << 30)
	err = publisher.WriteFile(output, func(w io.Writer) (err error) {
		for left := info.Size(); left > 0 && err == nil; left -= int64(len(block)) {
			err = fsys.WriteAll(w, block[:min(left, int64(len(block)))])
		}
		return err
	})
	if err == nil {
		err = publisher.Commit()
	}
	return errors.Join(err, publisher.Abort())
}
