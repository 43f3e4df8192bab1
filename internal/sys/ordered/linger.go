package ordered

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// patience is about how long a task's step takes, and about how long a virtual machine takes to wake a core.
	patience = 400 * time.Microsecond
	// mostMisses bounds the waits between two tries, which double with each miss after the first.
	mostMisses = 7
)

// A lingerer waits a short while without sleeping. Two threads that sleep for each other's turns would
// spend that time waking, and soon run one after the other. Where it keeps waiting in vain, as behind a slow
// pipe or on busy cores, it tries ever less often. It is safe for concurrent use.
type lingerer struct {
	misses  atomic.Int32 // in a row
	skipped atomic.Int32 // since the last try
}

// linger reports whether something came in time.
func (l *lingerer) linger(hasCome func() bool) bool {
	if hasCome() {
		return true
	}
	if l.skipped.Add(1) < 1<<l.misses.Load()/2 {
		return false
	}
	l.skipped.Store(0)
	for start := time.Now(); time.Since(start) < patience; {
		runtime.Gosched()
		if hasCome() {
			l.misses.Store(0)
			return true
		}
	}
	l.misses.Store(min(l.misses.Load()+1, mostMisses))
	return false
}
