// Package limits finds how many CPUs, how much memory and which scratch folder the process may use,
// from its affinity, its control groups, ulimit -v and Slurm's variables.
// A source that is absent or unreadable sets no limit.
package limits

import (
	"cmp"
	"io/fs"
	"math"
	"os"
	"runtime"
	"strconv"
	"strings"
)

// MinMemory is the smallest memory budget, in bytes.
const MinMemory = 64 << 20

const defaultMemory = 1 << 30

// Threads returns the number of CPUs that affinity, cgroup quotas, Slurm and ulimit -v all allow. It is at least 1.
func Threads() int { return thisHost().threads() }

// Memory returns the default budget in bytes: the least of 1 GiB, three quarters of the tightest cgroup or Slurm
// limit, and [AddressableMemory], but at least [MinMemory].
func Memory() int64 { return thisHost().memory() }

// TempDir returns the folder for scratch files: SLURM_TMPDIR, else TMPDIR, else the system's.
func TempDir() string { return thisHost().tempDir() }

// host is what the limits are read from.
type host struct {
	root      fs.FS
	getenv    func(string) string
	cpus      int     // allowed by affinity
	addresses float64 // ulimit -v, in bytes
}

func thisHost() host {
	return host{root: os.DirFS("/"), getenv: os.Getenv, cpus: runtime.NumCPU(), addresses: addressLimit()}
}

// unlimited stands for the absence of a limit. Limits are floats so that products cannot overflow.
var unlimited = math.Inf(1)

func (h host) threads() int {
	return int(min(float64(h.cpus), math.Ceil(h.cgroupCPUs()), h.slurmCPUs(), h.addressableThreads()))
}

func (h host) memory() int64 {
	return int64(max(MinMemory, min(defaultMemory, 0.75*h.jobMemory(), h.addressableMemory())))
}

func (h host) jobMemory() float64 { return min(h.cgroupMemory(), h.slurmMemory()) }

func (h host) tempDir() string {
	return cmp.Or(h.getenv("SLURM_TMPDIR"), h.getenv("TMPDIR"), os.TempDir())
}

func (h host) slurmCPUs() float64 {
	return min(parseLimit(h.getenv("SLURM_CPUS_PER_TASK")), parseLimit(h.getenv("SLURM_CPUS_ON_NODE")))
}

func (h host) slurmMemory() float64 {
	cpus := h.slurmCPUs()
	if cpus == unlimited {
		cpus = 1
	}
	mebibytes := min(parseLimit(h.getenv("SLURM_MEM_PER_NODE")), cpus*parseLimit(h.getenv("SLURM_MEM_PER_CPU")))
	return mebibytes * (1 << 20)
}

// parseLimit reads a positive integer. Anything else is unlimited, as is meant by empty, 0, -1 and max.
func parseLimit(text string) float64 {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil || n == 0 {
		return unlimited
	}
	return float64(n)
}

// read returns the text of the file at an absolute path, or "" if there is none.
func (h host) read(path string) string {
	data, err := fs.ReadFile(h.root, strings.TrimPrefix(path, "/"))
	if err != nil {
		return ""
	}
	return string(data)
}

// SchedulerSlots returns the GOMAXPROCS that holds a process to so many threads. Where the cores do that
// already there is one to spare, since a write to the disk keeps its slot for milliseconds while it waits.
func SchedulerSlots(threads int) int {
	if threads >= runtime.NumCPU() {
		return runtime.NumCPU() + 1
	}
	return threads
}
