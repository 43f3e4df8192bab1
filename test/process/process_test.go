//go:build process && linux

// Package process tests the built binary, named by $QSCAN, under signals and exhausted resources.
package process

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/qscan/qscan/internal/testkit/workload"
)

// A site is a folder with a table "in", an older output "out/table", and a scratch folder "tmp".
type site struct {
	*testing.T
	dir string
}

func newSite(t *testing.T, spec workload.Spec) site {
	s := site{T: t, dir: t.TempDir()}
	s.expect(0, "", "mkdir out tmp && printf older >out/table")
	f, err := os.Create(filepath.Join(s.dir, "in"))
	if err != nil || workload.Write(f, spec) != nil {
		t.Fatal("cannot write the input", err)
	}
	if f.Close() != nil {
		t.Fatal("cannot close the input")
	}
	return s
}

func (s site) shell(script string) (*exec.Cmd, *bytes.Buffer) {
	cmd, said := exec.Command("bash", "-o", "pipefail", "-c", script), new(bytes.Buffer)
	cmd.Dir, cmd.Stderr = s.dir, said
	return cmd, said
}

func (s site) expect(status int, pattern, script string) {
	s.Helper()
	cmd, said := s.shell(script)
	_ = cmd.Run() // the status is checked
	if cmd.ProcessState.ExitCode() != status || !regexp.MustCompile(pattern).Match(said.Bytes()) {
		s.Fatalf("%s: status %d and %q, want %d and /%s/", script, cmd.ProcessState.ExitCode(), said, status, pattern)
	}
}

func (s site) expectUntouched() {
	s.Helper()
	s.expect(0, `^out/table\nolder$`, "(find out tmp -mindepth 1; cat out/table) >&2")
}

const adjust = `"$QSCAN" adjust --memory 64M --tmp-dir tmp `

// roomy has the memory for direct writes.
const roomy = adjust + "--memory 1G "

// phase tells from outside what a stopped process is doing.
func (s site) phase(pid int) string {
	links, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	open := ""
	for _, link := range links {
		target, _ := os.Readlink(link)
		open += target + "\n"
		if info, err := os.Stat(link); err == nil && strings.HasPrefix(target, s.dir+"/out/") && info.Size() > 16<<20 {
			return "writing a large file"
		}
	}
	switch {
	case strings.Contains(open, s.dir+"/out/"):
		return "writing"
	case strings.Contains(open, s.dir+"/in\n") && strings.Contains(open, s.dir+"/tmp/"):
		return "reading"
	case strings.Count(open, s.dir+"/tmp/") >= 5: // the join's files, beside the collection's
		return "matching"
	case strings.Count(open, s.dir+"/tmp/") >= 3:
		return "sorting"
	}
	return ""
}

// during stops a job in a phase, calls interfere, and returns how the job ends.
func (s site) during(phase string, interfere func(*os.Process)) (syscall.WaitStatus, string) {
	s.Helper()
	return s.duringJob(adjust, phase, interfere)
}

func (s site) duringJob(job, phase string, interfere func(*os.Process)) (syscall.WaitStatus, string) {
	s.Helper()
	cmd, said := s.shell("exec " + job + "in -o out/table")
	if err := cmd.Start(); err != nil {
		s.Fatal(err)
	}
	for {
		var status syscall.WaitStatus
		_ = cmd.Process.Signal(syscall.SIGSTOP)
		if _, err := syscall.Wait4(cmd.Process.Pid, &status, syscall.WUNTRACED, nil); err != nil || !status.Stopped() {
			s.Fatalf("the job ended before %s: %s", phase, said)
		}
		if strings.HasPrefix(s.phase(cmd.Process.Pid), phase) {
			break
		}
		_ = cmd.Process.Signal(syscall.SIGCONT)
		time.Sleep(time.Millisecond)
	}
	interfere(cmd.Process)
	_ = cmd.Process.Signal(syscall.SIGCONT)
	_ = cmd.Wait() // the status is returned
	return cmd.ProcessState.Sys().(syscall.WaitStatus), said.String()
}

var large = workload.Spec{Rows: 4_000_000, Seed: 1, Shape: workload.Signal}

func TestSignalsInEachPhase(t *testing.T) {
	s := newSite(t, large)
	for _, phase := range []string{"reading", "sorting", "matching", "writing"} {
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGKILL} {
			status, said := s.during(phase, func(p *os.Process) { _ = p.Signal(signal) })
			if status.ExitStatus() != 128+int(signal) && status.Signal() != syscall.SIGKILL {
				t.Errorf("%v while %s: status %d, %q", signal, phase, status.ExitStatus(), said)
			}
			s.expectUntouched()
		}
	}
}

func TestSignalsUnderDirectWrites(t *testing.T) {
	s := newSite(t, large)
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		status, said := s.duringJob(roomy, "writing a large file", func(p *os.Process) { _ = p.Signal(signal) })
		if status.ExitStatus() != 128+int(signal) && status.Signal() != syscall.SIGKILL {
			t.Errorf("%v: status %d, %q", signal, status.ExitStatus(), said)
		}
		s.expectUntouched()
	}
}

func TestSignalWhileAPipeIsSilent(t *testing.T) {
	s := newSite(t, workload.Spec{Rows: 10})
	s.expect(143, "", "mkfifo pipe; exec 3<>pipe; timeout --preserve-status 0.5 "+adjust+"pipe -o out/table")
	s.expectUntouched()
}

func TestInputChangesDuringTheRun(t *testing.T) {
	for phase, change := range map[string]string{
		"reading": "truncate -s 1000000 in",
		"sorting": "tail -n 1 in >>in",
		"writing": "printf 7 | dd of=in bs=1 seek=250000000 conv=notrunc",
	} {
		s := newSite(t, large)
		status, said := s.during(phase, func(*os.Process) { s.expect(0, "", change) })
		if status.ExitStatus() != 1 || !strings.Contains(said, "in: the file changed") {
			t.Errorf("changed while %s: status %d, %q", phase, status.ExitStatus(), said)
		}
		s.expectUntouched()
	}
}

func TestFullDisks(t *testing.T) {
	s := newSite(t, workload.Spec{Rows: 1_000_000})
	s.expect(1, "standard output: no space", adjust+"in >/dev/full")
	s.expect(1, "output out/table: file too large", "ulimit -f 20000; "+adjust+"in -o out/table")
	s.expectUntouched()
	// A private mount namespace vanishes with the shell.
	const small = `mkdir -p small && unshare -rm bash -c 'mount -t tmpfs -o size=1m none small && %s; status=$?; ls -A small >&2; exit $status'`
	if cmd, _ := s.shell(fmt.Sprintf(small, "true")); cmd.Run() != nil {
		t.Skip("cannot mount a small file system")
	}
	s.expect(1, `scratch folder small: no space.*--tmp-dir\n$`, fmt.Sprintf(small, adjust+"in -o out/table --tmp-dir small"))
	for _, name := range []string{"table", "table.parquet"} {
		s.expect(1, `output small/table.*: no space[^\n]*\n$`, fmt.Sprintf(small, adjust+"in -o small/"+name))
	}
	s.expectUntouched()
}

// A large output on ext4 is written past the page cache, into space that is allocated ahead.
func TestFullDiskUnderDirectWrites(t *testing.T) {
	s := newSite(t, workload.Spec{Rows: 1_000_000})
	const onExt4 = `mkdir -p small && truncate -s %s image && mkfs.ext4 -qF -m 0 image && unshare -m bash -c ` +
		`'mount -o loop image small && rmdir small/lost+found && %s; status=$?; ls -A small >&2; exit $status'`
	if cmd, _ := s.shell(fmt.Sprintf(onExt4, "40M", "true")); cmd.Run() != nil {
		t.Skip("cannot mount an ext4 image")
	}
	s.expect(1, `output small/table: no space[^\n]*\n$`, fmt.Sprintf(onExt4, "40M", roomy+"in -o small/table"))
	// The table fits, although the space that is asked for ahead does not.
	const compared = roomy + "in -o small/table && " + adjust + "in | cmp - small/table"
	s.expect(0, "", fmt.Sprintf(onExt4, "130M", compared))
}

func TestClosedPipeEndsQuietly(t *testing.T) {
	s := newSite(t, workload.Spec{Rows: 100_000})
	s.expect(141, "^$", adjust+"in --summary out/table | head -n 1")
	s.expectUntouched()
}

func TestLowDescriptorLimit(t *testing.T) {
	s := newSite(t, workload.Spec{Rows: 10})
	s.expect(0, "", "mkdir many; for i in $(seq 200); do cp in many/$i; done")
	s.expect(0, "tests: +2,000", "ulimit -n 24; "+adjust+"many/* --out-dir done --threads 16 && test $(ls -A done | wc -l) = 200")
	s = newSite(t, large)
	s.expect(1, "too many open files.*ulimit", "ulimit -n 9; "+adjust+"in -o out/table")
	s.expectUntouched()
}

// peak runs a job that must end as given, and returns its peak resident MiB.
func (s site) peak(status int, pattern, before, arguments string) int {
	s.Helper()
	s.expect(status, pattern, before+" /usr/bin/time -q -f %M -o peak "+adjust+arguments)
	f, err := os.ReadFile(filepath.Join(s.dir, "peak"))
	kib, parseErr := strconv.Atoi(string(bytes.TrimSpace(f)))
	if err != nil || parseErr != nil {
		s.Fatal(err, parseErr)
	}
	return (kib + 1023) / 1024
}

func TestLaterZstdFramesStayInBudget(t *testing.T) {
	s := newSite(t, workload.Spec{Rows: 1})
	const window = 32 << 20
	row := strings.Repeat("x", 200) + ",0.5\n"
	file := new(bytes.Buffer)
	for _, text := range []string{"id,p\n" + strings.Repeat(row, 10_000), strings.Repeat(row, 2*window/len(row))} {
		size := window
		if file.Len() == 0 {
			size = 1 << 20
		}
		w, err := zstd.NewWriter(file, zstd.WithWindowSize(size))
		if err != nil {
			t.Fatal(err)
		}
		_, err = w.Write([]byte(text))
		if err := errors.Join(err, w.Close()); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.WriteFile(filepath.Join(s.dir, "frames"), file.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	s.expect(0, "", "for i in $(seq 12); do cp frames $i.zst; done")
	if mib := s.peak(0, "", "", "*.zst --memory 256M -t 32 --out-dir done"); mib > 256 {
		t.Errorf("%d MiB", mib)
	}
}

func TestDefaultsFollowTheAddressLimit(t *testing.T) {
	s := newSite(t, workload.Spec{Rows: 1})
	s.expect(0, "", `awk 'BEGIN { print "p"; for (i = 0; i < 12e6; i++) print (i * 7919 % 999983) "e-6" }' >in`)
	for _, mebibytes := range []int{1400, 1536} {
		s.expect(0, "^column", fmt.Sprintf(`ulimit -v %d; "$QSCAN" adjust in --tmp-dir tmp >/dev/null`, mebibytes<<10))
	}
	s.expect(0, "^warning: ulimit -v.*lower --memory", `ulimit -v 1600000; head in | "$QSCAN" adjust - --memory 1G`)
}

func TestMemoryStaysInBudget(t *testing.T) {
	s := newSite(t, workload.Spec{Rows: 4_000_000, Shape: workload.Signal, Groups: 20_000})
	const gigabyteLine = "set +o pipefail; (head -n %d in; head -c 1G /dev/zero | tr '\\0' x) |"
	for _, c := range []struct {
		status                     int
		pattern, before, arguments string
	}{
		{1, "stdin:1: the row is too long", fmt.Sprintf(gigabyteLine, 0), "-"},
		{1, "stdin:100001: the row is too long", fmt.Sprintf(gigabyteLine, 100_000), "-"},
		{1, "groups.*--memory", "", "in --by base_pair_location"},
		{0, "", "(echo id,p; for i in $(seq 40); do head -c 2500000 /dev/zero | tr '\\0' x; echo ,0.5; done) |", "- -t 16 -o long.gz"},
		{0, "", "(echo p; yes 1 | head -n 9000000; true) |", "- -t 16 -o short.zst"},
		{0, "", "cat in |", "- -t 16 -o o.gz -m bh,hommel,holm,lfdr,sidak --report r.html"},
		{0, "", "", "in -t 16 --by gene -o o.parquet"},
		{0, "", "", "o.parquet -t 16 -m holm -o o.arrow"},
	} {
		if mib := s.peak(c.status, c.pattern, c.before, c.arguments); mib > 64 {
			t.Errorf("%s %s: %d MiB", c.before, c.arguments, mib)
		} else {
			t.Logf("%s: %d MiB", c.arguments, mib)
		}
	}
}
