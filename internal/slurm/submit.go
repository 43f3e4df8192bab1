package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Client runs one of Slurm's commands, and returns its standard output.
type Client func(ctx context.Context, command string, args ...string) (string, error)

// Exec is the Client that finds the commands in PATH.
func Exec(ctx context.Context, command string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, command, args...)
	// These are people's default filters, which would hide our jobs.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SQUEUE_") || strings.HasPrefix(v, "SCANCEL_") })
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%s is not in PATH; run this on a node that can submit Slurm jobs, or see the scripts with --dry-run", command)
	case err != nil:
		return "", fmt.Errorf("%s failed (%w): %s", command, err, bytes.TrimSpace(stderr.Bytes()))
	}
	return string(out), nil
}

var (
	arrayLimits = regexp.MustCompile(`(?m)^MaxArraySize\s*= *(\d+)|\bmax_array_tasks=(\d+)`)
	jobID       = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)
)

// arraySize returns the most tasks in an array. It is 0 where arrays are switched off.
func arraySize(ctx context.Context, client Client) int {
	size := 1001 // Slurm's default, which also keeps a script far below the limit on its size
	// If the controller cannot be asked, sbatch says why.
	config, _ := client(ctx, "scontrol", "show", "config")
	for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
		if n, err := strconv.Atoi(match[1] + match[2]); err == nil {
			size = min(size, n)
		}
	}
	return size
}

// DryRun returns the scripts and the sbatch commands that Submit would use. Names in angle
// brackets stand for job numbers.
func (p *Plan) DryRun(ctx context.Context, client Client) string {
	var text strings.Builder
	jobs := p.jobs(arraySize(ctx, client))
	for _, j := range jobs {
		j.id = "<" + j.name + ">"
		fmt.Fprintf(&text, "### %s\n%s\n\n%s\n", j.name, commandLine(append([]string{"sbatch"}, p.sbatchArgs(j, jobs)...)...), j.script)
	}
	return text.String()
}

// A Submission is the jobs of a Plan in Slurm's queue.
type Submission struct {
	plan   *Plan
	client Client
	jobs   []*job
}

// Submit submits the tasks that are not done. After an error none of them is left in the queue.
func (p *Plan) Submit(ctx context.Context, client Client) (*Submission, error) {
	if err := p.checkIdle(ctx, client); err != nil {
		return nil, err
	}
	jobs := p.jobs(arraySize(ctx, client))
	if err := p.prepare(jobs); err != nil {
		return nil, fmt.Errorf("cannot prepare the work folder: %w; choose another with --work-dir", err)
	}
	s := &Submission{plan: p, client: client}
	for _, j := range jobs {
		// An sbatch that is stopped half-way could leave a job whose number is not known.
		out, err := client(context.WithoutCancel(ctx), "sbatch", p.sbatchArgs(j, jobs)...)
		if match := jobID.FindStringSubmatch(out); match != nil {
			j.id, s.jobs = match[1], append(s.jobs, j)
		} else if err == nil {
			err = fmt.Errorf("sbatch gave no job number, but %q", out)
		}
		if err = errors.Join(err, context.Cause(ctx)); err != nil {
			return nil, errors.Join(err, s.cancel(ctx))
		}
	}
	return s, nil
}

// checkIdle refuses to work beside an earlier run, whose tasks would write the same files.
func (p *Plan) checkIdle(ctx context.Context, client Client) error {
	if _, err := os.Stat(filepath.Join(p.WorkDir, scriptsDir)); err != nil {
		return nil // there has been none
	}
	entries, err := p.queue(ctx, client)
	var active []string
	for _, e := range entries {
		if !e.ended() {
			active = append(active, e.job)
		}
	}
	if slices.Sort(active); active != nil {
		return fmt.Errorf("jobs of an earlier run in %s have not ended; wait for them, or run: scancel %s", p.WorkDir, strings.Join(slices.Compact(active), " "))
	}
	return err
}

func (p *Plan) prepare(jobs []*job) error {
	for _, dir := range []string{shardsDir, stampsDir, scriptsDir, logsDir} {
		if err := os.MkdirAll(filepath.Join(p.WorkDir, dir), 0o777); err != nil {
			return err
		}
	}
	for _, j := range jobs {
		if err := os.WriteFile(p.scriptPath(j), []byte(j.script), 0o666); err != nil {
			return err
		}
	}
	// The merge may write its summaries there, before any apply has made it.
	return errors.Join(os.MkdirAll(p.absolute(p.OutDir), 0o777), p.dropStaleStamps())
}

// IDs returns the numbers of the jobs, in the order of the steps.
func (s *Submission) IDs() []string {
	var ids []string
	for _, j := range s.jobs {
		ids = append(ids, j.id)
	}
	return ids
}

// Logs returns the folder of the tasks' logs.
func (s *Submission) Logs() string { return filepath.Join(s.plan.WorkDir, logsDir) }

func (s *Submission) cancel(ctx context.Context) error {
	if len(s.jobs) == 0 {
		return nil
	}
	_, err := s.client(context.WithoutCancel(ctx), "scancel", s.IDs()...)
	return err
}
