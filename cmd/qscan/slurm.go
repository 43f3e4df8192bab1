package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/qscan/qscan/cmd/qscan/internal/slurm"
	"github.com/qscan/qscan/internal/cluster"
	"github.com/qscan/qscan/internal/store/publish"
	"github.com/qscan/qscan/internal/sys/usage"
)

// slurmFlags are adjust's flags, and those that concern the cluster.
type slurmFlags struct {
	*jobFlags
	workDir      string
	sbatch       []string
	wait, dryRun bool
}

func newSlurmCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "slurm FILE... --out-dir DIR",
		Short: "Submit shard, merge and apply as dependent Slurm jobs",
		Long: `Run adjust on a Slurm cluster: an array of shard tasks, a merge, and an array of
apply tasks. Each of adjust's flags goes to the step that takes it. The inputs, the
folders and qscan itself must have the same paths on every node.

If a task fails, the later steps are cancelled. The same command then redoes only
what is missing or out of date. The numbers of the jobs go to standard output.`,
		Example: `  qscan slurm chr*.tsv.gz --out-dir adjusted --wait
  qscan slurm pairs/*.parquet --by phenotype_id --out-dir adjusted --partition short --time 2:00:00 -t 4 --memory 4G
  qscan slurm chr*.tsv.gz --out-dir adjusted --sbatch=--mail-type=FAIL --dry-run
  qscan slurm chr*.tsv.gz --out-dir adjusted --sbatch=--dependency=afterok:1234 --sbatch=--array=%4`,
		Args: cobra.MinimumNArgs(1),
	}
	f, flags := &slurmFlags{jobFlags: newJobFlags(cmd)}, cmd.Flags()
	f.request.Memory = 1 << 30 // whatever the limits of the node that submits
	f.requirePath(&f.request.Write.Dir, "out-dir", "",
		"write one output for each input into this `folder`, under its name and in its format")
	flags.StringVar(&f.workDir, "work-dir", "",
		"`folder` for shards, the curve, scripts and logs (default: "+defaultWorkDir+" in --out-dir)")
	flags.BoolVar(&f.wait, "wait", false,
		"return when the jobs have ended, with status 1 if any failed; a signal cancels them")
	flags.BoolVar(&f.dryRun, "dry-run", false,
		"print the sbatch commands, the scripts and their lists, and change nothing")
	flags.String("partition", "", "Slurm partition `name`")
	flags.String("account", "", "Slurm account `name`")
	flags.String("time", "", "time `limit` of each task, as sbatch takes it")
	flags.StringArrayVar(&f.sbatch, "sbatch", nil,
		"another `option` for every sbatch, as in --sbatch=--qos=long; repeatable")
	f.add(adjustGroups...)
	flags.Lookup("threads").Usage = "`number` of CPUs for each task (default: what the cluster gives)"
	flags.Lookup("memory").Usage = "peak memory of each task, at least 64M; " +
		"Slurm is asked for a quarter more (default: 1G)"
	flags.Lookup("tmp-dir").Usage = "`folder` for scratch files on the nodes (default: their SLURM_TMPDIR, " +
		"TMPDIR, or the system's)"
	cmd.RunE = f.submit
	return cmd
}

const defaultWorkDir = ".qscan-work"

func (f *slurmFlags) submit(cmd *cobra.Command, inputs []string) error {
	ctx, job := cmd.Context(), f.request
	job.Inputs, job.Given = inputs, f.given()
	if err := f.checkPathsGiven(); err != nil {
		return err
	}
	request, err := f.slurmRequest(inputs)
	if err == nil {
		err = cluster.Check(ctx, job)
	}
	if err != nil {
		return err
	}
	for _, warning := range job.Warnings { // no task sees this command line
		cmd.PrintErrf("warning: %s\n", warning)
	}
	plan, err := slurm.NewSchedule(request)
	if err != nil {
		return err
	}
	if plan.Done() {
		f.say("nothing to do: the tables in %s are up to date\n", request.OutDir)
		return nil
	}
	f.say("%s", plan.Describe())
	if f.dryRun {
		_, err := io.WriteString(escapedOnTerminal(cmd.OutOrStdout()), plan.DryRun(ctx, slurm.Exec))
		return err
	}
	submission, err := plan.Submit(ctx, slurm.Exec)
	if err != nil {
		return err
	}
	f.say("%-13s%s\n", "logs:", submission.Logs())
	if _, err := fmt.Fprintln(cmd.OutOrStdout(), strings.Join(submission.IDs(), "\n")); err != nil || !f.wait {
		return err
	}
	err = submission.Wait(ctx, func(ended, total int) { f.say("%-13s%d of %d tasks\n", "ended:", ended, total) })
	if err == nil {
		f.say("%-13s%s\n", "tables:", request.OutDir)
		cmd.PrintErr(submission.Warnings())
	}
	return err
}

func (f *slurmFlags) say(format string, args ...any) {
	if !f.quiet {
		f.cmd.PrintErrf(format, args...)
	}
}

func (f *slurmFlags) slurmRequest(inputs []string) (slurm.Request, error) {
	flags := f.cmd.Flags()
	r := slurm.Request{Inputs: inputs, OutDir: f.request.Write.Dir, WorkDir: f.workDir, Environment: os.Environ()}
	r.Memory, r.MemoryGiven = f.request.Memory, flags.Changed("memory")
	write := f.request.Write
	r.Indexed, r.CountsPath = write.Index, f.request.Stats.TestsFrom
	summaries := []string{write.SummaryPath, write.ReportPath, write.MultiQCPath, write.FirstFigure()}
	r.Summaries = slices.DeleteFunc(summaries, func(path string) bool { return path == "" })
	switch {
	case slices.Contains(r.Summaries, publish.Stdout):
		return r, usage.Errorf("a job has no standard output to write to; give each summary and report a file")
	case !flags.Changed("work-dir"):
		r.WorkDir = r.OutDir + string(filepath.Separator) + defaultWorkDir
	case r.WorkDir == "":
		return r, usage.Errorf("--work-dir needs a path, but is empty")
	}
	shard := newShardCommand().Flags()
	merge := newMergeCommand().Flags()
	apply := newApplyCommand().Flags()
	flags.Visit(func(flag *pflag.Flag) {
		in := func(step *pflag.FlagSet) bool { return step.Lookup(flag.Name) != nil }
		switch name := flag.Name; {
		case name == "out-dir" || name == "quiet" || name == "memory":
		case name == "partition" || name == "account" || name == "time":
			r.SbatchFlags = append(r.SbatchFlags, flagArgs(flag)...)
		case name == "strict": // a task that ended without it may have had warnings, and is not done
			r.ShardFlags = append(r.ShardFlags, flagArgs(flag)...)
			r.MergeFlags = append(r.MergeFlags, flagArgs(flag)...)
			r.ApplyFlags = append(r.ApplyFlags, flagArgs(flag)...)
		case name == "significant":
			r.MergeFlags = append(r.MergeFlags, flagArgs(flag)...)
			r.ApplyFlags = append(r.ApplyFlags, flagArgs(flag)...)
		case in(shard) && in(merge):
			r.ResourceFlags = append(r.ResourceFlags, flagArgs(flag)...)
		case in(shard):
			r.ShardFlags = append(r.ShardFlags, flagArgs(flag)...)
		case in(merge):
			r.MergeFlags = append(r.MergeFlags, flagArgs(flag)...)
		case in(apply):
			r.ApplyFlags = append(r.ApplyFlags, flagArgs(flag)...)
		}
	})
	for _, step := range []*[]string{&r.ShardFlags, &r.MergeFlags, &r.ApplyFlags} {
		// The order in which flags were typed must not make a finished task look stale.
		slices.SortStableFunc(*step, func(a, b string) int {
			return strings.Compare(a[:strings.Index(a, "=")], b[:strings.Index(b, "=")])
		})
	}
	if flags.Changed("threads") {
		r.SbatchFlags = append(r.SbatchFlags, fmt.Sprintf("--cpus-per-task=%d", f.request.Threads))
	}
	r.SbatchFlags = append(r.SbatchFlags, f.sbatch...)
	var programErr, dirErr error
	r.Program, programErr = os.Executable()
	r.Dir, dirErr = os.Getwd()
	if dirErr == nil {
		r.Dir, dirErr = filepath.EvalSymlinks(r.Dir) // so that every way to this folder finds the same work
	}
	return r, errors.Join(programErr, dirErr)
}

// flagArgs returns arguments that set a flag to the value that it has.
func flagArgs(flag *pflag.Flag) []string {
	values := []string{flag.Value.String()}
	switch flag.Value.Type() {
	case "stringArray":
		values = flag.Value.(pflag.SliceValue).GetSlice()
	case "stringSlice": // a row of CSV in brackets
		values[0] = values[0][1 : len(values[0])-1]
	}
	var args []string
	for _, value := range values {
		args = append(args, "--"+flag.Name+"="+value)
	}
	return args
}
