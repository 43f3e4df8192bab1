package slurm

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A job is one call of sbatch: an array of a step's tasks, or a single task.
type job struct {
	step   int
	name   string // of its script and logs
	tasks  []*task
	array  bool
	id     string
	script string
}

// jobs divides the pending tasks into arrays of at most arraySize. With 0, each is a job of its own.
func (p *Plan) jobs(arraySize int) []*job {
	var jobs []*job
	for i, s := range p.steps {
		number := 0
		for tasks := range slices.Chunk(s.pending(), max(1, arraySize)) {
			number++
			j := &job{step: i, name: fmt.Sprintf("%s-%d", s.name, number), tasks: tasks, array: arraySize > 0 && s.name != "merge"}
			j.script = p.script(j)
			jobs = append(jobs, j)
		}
	}
	return jobs
}

func (p *Plan) script(j *job) string {
	var b strings.Builder
	fmt.Fprintf(&b, "#!/bin/bash\n# Written by qscan slurm. A task is done once it has copied its outputs' times to its stamps.\nset -eu\n%s\n", commandLine("cd", "--", p.Dir))
	indent := ""
	if j.array {
		indent = "  "
		b.WriteString("case $SLURM_ARRAY_TASK_ID in\n")
	}
	for i, t := range j.tasks {
		if j.array {
			fmt.Fprintf(&b, "%d)\n", i)
		}
		fmt.Fprintf(&b, "%s%s\n", indent, commandLine(slices.Concat([]string{p.Program, p.steps[j.step].name}, p.ResourceFlags, t.args)...))
		for n, output := range t.outputs {
			fmt.Fprintf(&b, "%s%s\n", indent, commandLine("touch", "-r", p.absolute(output), p.stamp(t, n)))
		}
		if j.array {
			b.WriteString("  ;;\n")
		}
	}
	if j.array {
		b.WriteString("*) exit 2 ;;\nesac\n")
	}
	return b.String()
}

func (p *Plan) scriptPath(j *job) string { return filepath.Join(p.WorkDir, scriptsDir, j.name+".sh") }

// logPath returns where a submitted job's task writes.
func (p *Plan) logPath(j *job, task int) string {
	id := j.id
	if j.array {
		id += "_" + strconv.Itoa(task)
	}
	return filepath.Join(p.WorkDir, logsDir, p.steps[j.step].name+"-"+id+".log")
}

// jobName is shared by a step's jobs in every run on this work folder.
func (p *Plan) jobName(step int) string {
	return "qscan-" + p.steps[step].name + "-" + hash(filepath.Clean(p.WorkDir))[:8]
}

// sbatchArgs are on the command line, since SBATCH_ variables would override lines of the script.
// The job waits for all those of the step before.
func (p *Plan) sbatchArgs(j *job, all []*job) []string {
	log := filepath.Join(strings.ReplaceAll(p.WorkDir, "%", "%%"), logsDir, p.steps[j.step].name)
	args := []string{"--parsable", "--job-name=" + p.jobName(j.step), "--nodes=1", "--ntasks=1"}
	if j.array {
		args = append(args, fmt.Sprintf("--array=0-%d", len(j.tasks)-1), "--output="+log+"-%A_%a.log")
	} else {
		args = append(args, "--output="+log+"-%j.log")
	}
	dependency := ""
	for _, earlier := range all {
		if earlier.step == j.step-1 {
			dependency += ":" + earlier.id
		}
	}
	if dependency != "" {
		// Without the second flag, a job whose dependency has failed stays in the queue for ever.
		args = append(args, "--dependency=afterok"+dependency, "--kill-on-invalid-dep=yes")
	}
	return slices.Concat(args, p.SbatchFlags, []string{p.scriptPath(j)})
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_./:=,+%@-]+$`)

// commandLine returns one line that bash reads as exactly these words.
func commandLine(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = quote(word)
	}
	return strings.Join(quoted, " ")
}

// quote escapes control characters, since sbatch refuses a script with CRLF and reads its lines for
// directives, and bytes beyond ASCII, which some locales would join to a quote mark.
func quote(word string) string {
	isUnprintable := func(c byte) bool { return c < ' ' || c > '~' }
	switch {
	case plainWord.MatchString(word):
		return word
	case !slices.ContainsFunc([]byte(word), isUnprintable):
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	text := []byte("$'")
	for _, c := range []byte(word) {
		if isUnprintable(c) || c == '\'' || c == '\\' {
			text = fmt.Appendf(text, `\%03o`, c)
		} else {
			text = append(text, c)
		}
	}
	return string(text) + "'"
}
