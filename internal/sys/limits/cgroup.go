package limits

import (
	"path"
	"slices"
	"strings"
)

// The files read here are described in cgroups(7) and proc_pid_mountinfo(5).
// A folder belongs to version 1 or 2, so the other version's files are simply absent from it.

// cgroupCPUs returns the tightest CPU quota, which may be a fraction.
func (h host) cgroupCPUs() float64 {
	cpus := unlimited
	for _, dir := range h.cgroupDirs("cpu") {
		quota, period, isV2 := strings.Cut(h.read(dir+"/cpu.max"), " ")
		if !isV2 {
			quota = h.read(dir + "/cpu.cfs_quota_us")
			period = h.read(dir + "/cpu.cfs_period_us")
		}
		if microseconds := parseLimit(period); microseconds != unlimited {
			cpus = min(cpus, parseLimit(quota)/microseconds)
		}
	}
	return cpus
}

// cgroupMemory returns the tightest memory limit in bytes. Above memory.high a process survives, but crawls.
func (h host) cgroupMemory() float64 {
	bytes := unlimited
	for _, dir := range h.cgroupDirs("memory") {
		for _, name := range []string{"memory.max", "memory.high", "memory.limit_in_bytes"} {
			bytes = min(bytes, parseLimit(h.read(dir+"/"+name)))
		}
	}
	return bytes
}

// cgroupDirs lists the folders of the process's group and its visible ancestors, in every hierarchy that may hold
// the controller. Ancestors matter because Slurm and systemd set limits above the group that a process runs in.
func (h host) cgroupDirs(controller string) []string {
	var dirs []string
	mounts := h.cgroupMounts()
	for line := range strings.Lines(h.read("/proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", 3) // id, controllers, group
		if len(fields) != 3 {
			continue
		}
		isV2 := fields[1] == ""
		if !isV2 && !listHas(fields[1], controller) {
			continue
		}
		for _, m := range mounts {
			if m.isV2 == isV2 && (isV2 || listHas(m.options, controller)) {
				dirs = append(dirs, m.ancestry(fields[2])...)
			}
		}
	}
	return dirs
}

type cgroupMount struct {
	isV2    bool
	root    string // the group that is mounted: in a container, often not "/"
	point   string
	options string // in version 1, includes the controllers
}

var mountEscapes = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

func (h host) cgroupMounts() []cgroupMount {
	var mounts []cgroupMount
	for line := range strings.Lines(h.read("/proc/self/mountinfo")) {
		before, after, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " - ")
		place, system := strings.Split(before, " "), strings.Split(after, " ")
		if len(place) < 5 || len(system) < 3 || (system[0] != "cgroup" && system[0] != "cgroup2") {
			continue
		}
		mounts = append(mounts, cgroupMount{
			isV2:    system[0] == "cgroup2",
			root:    mountEscapes.Replace(place[3]),
			point:   mountEscapes.Replace(place[4]),
			options: system[2],
		})
	}
	return mounts
}

// ancestry lists the folders from the mount point down to the group, or none if the mount does not show the group.
func (m cgroupMount) ancestry(group string) []string {
	below, inside := strings.CutPrefix(group+"/", strings.TrimSuffix(m.root, "/")+"/")
	if !inside {
		return nil
	}
	dirs := []string{m.point}
	for name := range strings.SplitSeq(below, "/") {
		if name == ".." { // the group lies outside the process's cgroup namespace
			return nil
		}
		if name != "" {
			dirs = append(dirs, path.Join(dirs[len(dirs)-1], name))
		}
	}
	return dirs
}

func listHas(commaSeparated, item string) bool {
	return slices.Contains(strings.Split(commaSeparated, ","), item)
}
