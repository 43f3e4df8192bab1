package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/stage/writing"
	"github.com/qscan/qscan/internal/store/publish"
	"github.com/qscan/qscan/internal/sys/limits"
	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/usage"
)

// needsFiles is the Args of a command that reads tables.
func needsFiles(_ *cobra.Command, args []string) error {
	return job.CheckInputs(args)
}

// An ending is what a job says once it has succeeded.
type ending struct {
	result   string // for standard output
	warnings []string
	summary  string // whole lines
}

// runs returns the RunE of a command whose table goes to standard output unless a flag says otherwise.
func (f *jobFlags) runs(work func(context.Context, pipeline.Request) (*writing.Summary, error)) runFunc {
	return func(cmd *cobra.Command, inputs []string) error {
		if !cmd.Flags().Changed("output") && !cmd.Flags().Changed("out-dir") {
			f.request.Write.Path = publish.Stdout
		}
		return f.run(inputs, func(r pipeline.Request) (ending, error) {
			summary, err := work(cmd.Context(), r)
			if err != nil {
				return ending{}, err
			}
			return ending{warnings: summary.Warnings, summary: summary.Brief()}, nil
		})
	}
}

type runFunc = func(*cobra.Command, []string) error

// run holds the process to the job's resources, shows progress while work runs, and then prints
// the ending.
func (f *jobFlags) run(inputs []string, work func(r pipeline.Request) (ending, error)) error {
	began, r := time.Now(), f.request
	r.Command = message.Shell(append([]string{"qscan"}, os.Args[1:]...)...)
	r.Inputs = inputs
	r.Given = f.given()
	r.Stdin = f.cmd.InOrStdin()
	r.Stdout = f.cmd.OutOrStdout()
	r.Progress = new(job.Progress)
	if err := f.checkPathsGiven(); err != nil {
		return err
	}
	if r.Threads > 0 && r.Memory >= limits.MinMemory { // or else the job refuses them
		runtime.GOMAXPROCS(limits.SchedulerSlots(r.Threads))
		debug.SetMemoryLimit(budget.HeapLimit(r.Memory))
		delayFirstCollection()
		if err := f.checkAddressLimit(); err != nil {
			return err
		}
	}
	stopProgress := func() {}
	if !f.quiet {
		stopProgress = showProgress(r.Progress, publish.IsStdout(r.Write.Path))
	}
	end, err := work(r)
	stopProgress()
	if err != nil {
		return err
	}
	if end.result != "" {
		if _, err := io.WriteString(r.Stdout, end.result); err != nil {
			return err
		}
	}
	var text strings.Builder
	for _, warning := range end.warnings {
		fmt.Fprintf(&text, "warning: %s\n", warning)
	}
	if !f.quiet {
		peak := limits.FormatSize(limits.PeakMemory())
		fmt.Fprintf(&text, "%s%-13s%.2f s, peak memory %s\n", end.summary, "time:", time.Since(began).Seconds(), peak)
	}
	f.cmd.PrintErr(text.String())
	return nil
}

func (f *jobFlags) given() map[string]bool {
	given := map[string]bool{}
	f.cmd.Flags().Visit(func(flag *pflag.Flag) { given[flag.Name] = true })
	return given
}

// checkAddressLimit warns before the work, because running out of addresses kills the process.
// A small job may still fit, so only --strict refuses it.
func (f *jobFlags) checkAddressLimit() error {
	// The default was chosen to fit, and the process has mapped a little more since.
	safe := limits.AddressableMemory()
	isDefault := f.request.Memory <= defaultRequest().Memory
	if f.request.Memory <= safe || isDefault && f.request.Memory > limits.MinMemory {
		return nil
	}
	remedy := "raise that limit (h_vmem in Grid Engine)"
	if safe >= limits.MinMemory {
		remedy += ", or lower --memory"
	}
	var warnings job.Warnings
	warnings.Addf("ulimit -v has room for about %s, not the %s of --memory, so a large job may crash; %s",
		limits.FormatSize(safe), limits.FormatSize(f.request.Memory), remedy)
	if f.request.Write.Strict {
		return warnings.Refusal(0)
	}
	f.cmd.PrintErrf("warning: %s\n", warnings.Texts(0)[0])
	return nil
}

// delayFirstCollection lets a small job finish without the collector. The memory limit still holds.
func delayFirstCollection() {
	usual := debug.SetGCPercent(800)
	runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
}

// checkPathsGiven refuses an empty path or column, as from an unset shell variable, which would otherwise
// mean that the flag was not given.
func (f *jobFlags) checkPathsGiven() error {
	for _, name := range slices.Concat(f.paths, f.columns) {
		if flag := f.cmd.Flags().Lookup(name); !flag.Changed || flag.Value.String() != "" {
			continue
		}
		if slices.Contains(f.columns, name) {
			return usage.Errorf("--%s needs a column, but is empty", name)
		}
		return usage.Errorf("--%s needs a path, but is empty", name)
	}
	return nil
}
