package ordered

import (
	"runtime"
	"time"
)

// patience is about how long a task's step takes, and about how long a virtual machine takes to wake a core.
const patience = 400 * time.Microsecond

// linger waits a short while for something without sleeping, and reports whether it came. Two threads that
// sleep for each other's turns would otherwise spend that time waking, and soon run one after the other.
func linger(hasCome func() bool) bool {
	if hasCome() {
		return true
	}
	for start := time.Now(); time.Since(start) < patience; {
		runtime.Gosched()
		if hasCome() {
			return true
		}
	}
	return false
}
