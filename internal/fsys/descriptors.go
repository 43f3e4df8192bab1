package fsys

import "golang.org/x/sys/unix"

// SpareDescriptors returns how many files a job may hold open beside its standard streams and
// scratch files. It is at least 2: one input and one output.
func SpareDescriptors() int {
	const reserved = 24
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return 2
	}
	return max(2, int(min(limit.Cur, 1024))-reserved)
}
