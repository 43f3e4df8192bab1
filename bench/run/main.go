// Command run measures qscan beside Polars, DuckDB and R's data.table, and prints the results as Markdown.
//
// Run it from the root of the repository, after bench/install-peers:
//
//	go run ./bench/run -qscan bin/qscan -only text,gzip -peers polars
//
// It exits with status 1 if a program fails or two results disagree. A missed target is printed, and is not a failure.
package main

import (
	"bytes"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

const (
	threads     = 2          // for every program
	defaultRows = 10_000_000 // the size at which the targets are set
)

// bench holds the settings of a run.
type bench struct {
	qscan    string
	released string // if set, runs before each run of qscan
	rows     int64
	reps     int
	peers    []peer
	dataDir  string  // inputs, kept between runs
	inputs   []input // of the current scenario
	outRoot  string  // holds outDir, if not dataDir
	outDir   string  // outputs of the current scenario
}

func main() {
	switch args := os.Args[1:]; {
	case len(args) == 5 && args[0] == profileMode:
		exit(1, profileJob(args[1], args[2], args[3], args[4]))
	case len(args) == 4 && args[0] == floorMode:
		exit(1, moveBytes(args[1], args[2], args[3]))
	}
	var b bench
	flag.StringVar(&b.qscan, "qscan", "bin/qscan", "the binary to measure")
	flag.StringVar(&b.released, "released", "", "a binary to run in turn with it, for ratios of time and memory")
	flag.Int64Var(&b.rows, "rows", defaultRows, "rows in each table")
	flag.IntVar(&b.reps, "reps", 5, "runs of qscan and Polars, whose median is shown; the slower peers run once")
	flag.StringVar(&b.dataDir, "data", ".cache/bench", "folder for inputs; empty it after changing the generator")
	flag.StringVar(&b.outRoot, "out", "", "folder for outputs, such as one on tmpfs (default: that of -data)")
	only := flag.String("only", "", "comma-separated scenarios (default: all that are not opt-in)")
	peerNames := flag.String("peers", "polars,duckdb,datatable", "comma-separated peers, or none")
	flag.Usage = usage
	flag.Parse()

	chosen, err := b.configure(*only, *peerNames)
	if err != nil {
		exit(2, err)
	}
	exit(1, b.runAll(chosen))
}

// exit ends the program, with the status only if there is an error.
func exit(status int, err error) {
	if err == nil {
		os.Exit(0)
	}
	fmt.Fprintln(os.Stderr, "bench:", err)
	os.Exit(status)
}

func usage() {
	fmt.Fprintln(os.Stderr, "Usage: go run ./bench/run [flags]")
	flag.PrintDefaults()
	fmt.Fprintln(os.Stderr, "Scenarios:")
	for _, s := range scenarios {
		title := s.title
		if s.optIn {
			title += " (opt-in)"
		}
		fmt.Fprintf(os.Stderr, "  %-10s %s\n", s.name, title)
	}
}

// configure checks the flags, sets the peers and returns the scenarios to run.
func (b *bench) configure(only, peerNames string) (chosen []scenario, err error) {
	if flag.NArg() > 0 {
		return nil, fmt.Errorf("unexpected argument %q: choose scenarios with -only", flag.Arg(0))
	}
	if b.rows < manyFiles || b.reps < 1 {
		return nil, fmt.Errorf("-rows must be at least %d, and -reps at least 1", manyFiles)
	}
	if peerNames != "none" {
		b.peers, err = pick("-peers", peerNames, peers, func(p peer) string { return p.name })
		if err != nil {
			return nil, err
		}
	}
	if only == "" {
		return slices.DeleteFunc(slices.Clone(scenarios), func(s scenario) bool { return s.optIn }), nil
	}
	return pick("-only", only, scenarios, func(s scenario) string { return s.name })
}

// pick returns the items that a comma-separated list names.
func pick[T any](flagName, list string, items []T, nameOf func(T) string) ([]T, error) {
	var names []string
	for _, item := range items {
		names = append(names, nameOf(item))
	}
	var picked []T
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, fmt.Errorf("%s: unknown name %q: choose from %s", flagName, name, strings.Join(names, ", "))
		}
		picked = append(picked, items[i])
	}
	return picked, nil
}

// runAll prints a section for each scenario. One that fails does not stop the others.
func (b *bench) runAll(chosen []scenario) error {
	version, err := exec.Command(b.qscan, "--version").Output()
	if err != nil {
		return fmt.Errorf("%w: build qscan, and name it with -qscan", err)
	}
	if _, err := os.Stat(filepath.Join(peersDir, "node_modules")); err != nil {
		return fmt.Errorf("%w: run bench/install-peers, and start from the root of the repository", err)
	}
	if err := os.MkdirAll(b.dataDir, 0o777); err != nil {
		return err
	}
	const heading = "# Benchmark\n\n%s on %s/%s with %d CPUs. %d rows (the targets are set for %d), %d threads, " +
		"-reps %d.\nTimes are medians, and include qscan's sync of its output to disk, which the peers skip.\n" +
		"A ratio of times is the median over alternating runs, with its range. Cores busy is CPU over wall time.\n"
	_, err = fmt.Printf(heading, bytes.TrimSpace(version), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(),
		b.rows, defaultRows, threads, b.reps)
	if err != nil {
		return err
	}
	var failures []error
	for _, s := range chosen {
		fmt.Fprintln(os.Stderr, "bench: running", s.name)
		var r report
		if err := b.runScenario(s, &r); err != nil {
			r.failure = err
			failures = append(failures, fmt.Errorf("%s: %w", s.name, err))
		}
		if _, err := fmt.Printf("\n## %s: %s\n%s", s.name, s.title, r.markdown()); err != nil {
			return err
		}
	}
	return errors.Join(failures...)
}

func (b *bench) runScenario(s scenario, r *report) (err error) {
	b.inputs = nil
	b.outDir, err = os.MkdirTemp(cmp.Or(b.outRoot, b.dataDir), "out-")
	if err != nil {
		return err
	}
	return errors.Join(s.run(b, r), os.RemoveAll(b.outDir))
}
