// Package ordered runs a sequence of tasks in parallel while chosen steps keep their order.
//
// One goroutine takes a task through every step, so its data stays in one core's cache, and no
// queue between steps can grow.
package ordered

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// A Step is one part of each task.
type Step[W any] struct {
	do     func(*W) error
	inTurn bool
}

// Parallel returns a Step that runs beside any other.
func Parallel[W any](do func(*W) error) Step[W] { return Step[W]{do: do} }

// InTurn returns a Step that runs for one task at a time, in the order of the tasks.
func InTurn[W any](do func(*W) error) Step[W] { return Step[W]{do: do, inTurn: true} }

// Run calls next, one call at a time, until it returns io.EOF, and takes each task that it loads
// into a worker through the steps. It returns the error of the earliest task that failed. Tasks
// before that one finish, and no later one passes an InTurn step that it did not.
func Run[W any](ctx context.Context, pool Pool[W], next func(*W) error, steps ...Step[W]) error {
	r := &run[W]{pool: pool, next: next, steps: steps}
	r.turns = make([]atomic.Int64, len(steps))
	r.wakers = make([]sync.Cond, pool.perRun)
	for i := range r.wakers {
		r.wakers[i].L = &r.mu
	}
	r.stopAt.Store(math.MaxInt64)
	var group errgroup.Group
	for range pool.perRun {
		group.Go(func() error {
			for r.task(ctx) {
			}
			return nil
		})
	}
	return errors.Join(group.Wait(), r.err)
}

type run[W any] struct {
	lingerer
	pool  Pool[W]
	next  func(*W) error
	steps []Step[W]

	loading sync.Mutex
	loaded  int64
	waiting atomic.Int32 // for that lock

	mu     sync.Mutex
	wakers []sync.Cond    // shared out among the tasks, so that a turn wakes only the task that has it
	turns  []atomic.Int64 // for each step, the task whose turn it is
	stopAt atomic.Int64   // the first task that failed or did not exist
	err    error
}

// task does one task, and reports whether there may be more.
func (r *run[W]) task(ctx context.Context) bool {
	w, number := r.load(ctx)
	if w == nil {
		return false
	}
	defer r.pool.put(w)
	for i, step := range r.steps {
		do := sideBySide[*W]
		if step.inTurn {
			do = oneAtATime[*W]
		}
		if step.inTurn && !r.await(i, number) {
			return false
		}
		if err := do(step.do, w); err != nil {
			r.stop(number, err)
			return false
		}
		if step.inTurn {
			r.pass(i)
		}
	}
	return true
}

// sideBySide and oneAtATime only mark the stack, by which the benchmark sorts a CPU profile.
func sideBySide[T any](do func(T) error, task T) error { return do(task) }
func oneAtATime[T any](do func(T) error, task T) error { return do(task) }

// load takes a worker only once it may call next, so that waiting for a serial reader does not
// keep a worker from other runs.
func (r *run[W]) load(ctx context.Context) (*W, int64) {
	r.lockLoading()
	defer r.loading.Unlock()
	number := r.loaded
	if number >= r.stopAt.Load() {
		return nil, 0
	}
	r.loaded++
	w := r.pool.get()
	err := context.Cause(ctx)
	if err == nil {
		err = oneAtATime(r.next, w)
	}
	if err == nil {
		return w, number
	}
	r.pool.put(w)
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		err = nil
	}
	r.stop(number, err)
	return nil, 0
}

// lockLoading lets only one goroutine linger, since a slow reader keeps many waiting.
func (r *run[W]) lockLoading() {
	defer r.waiting.Add(-1)
	if r.waiting.Add(1) > 1 || !r.linger(r.loading.TryLock) {
		r.loading.Lock()
	}
}

func (r *run[W]) await(step int, number int64) bool {
	r.linger(func() bool { return r.turns[step].Load() != number-1 }) // only the next in line does
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.turns[step].Load() != number && number < r.stopAt.Load() {
		r.waker(number).Wait()
	}
	return number < r.stopAt.Load()
}

func (r *run[W]) pass(step int) {
	r.mu.Lock()
	next := r.waker(r.turns[step].Add(1))
	r.mu.Unlock()
	next.Broadcast()
}

func (r *run[W]) waker(number int64) *sync.Cond { return &r.wakers[number%int64(len(r.wakers))] }

func (r *run[W]) stop(number int64, err error) {
	r.mu.Lock()
	if number < r.stopAt.Load() {
		r.stopAt.Store(number)
		r.err = err
	}
	r.mu.Unlock()
	for i := range r.wakers {
		r.wakers[i].Broadcast()
	}
}

// For calls do(worker, i) for each i below n, on at most threads goroutines. The worker's number
// is below threads, for indexing buffers. After an error no new call starts.
func For(ctx context.Context, threads, n int, do func(worker, i int) error) error {
	var next atomic.Int64
	work := func(ctx context.Context, worker int) error {
		for i := int(next.Add(1) - 1); i < n; i = int(next.Add(1) - 1) {
			if err := context.Cause(ctx); err != nil {
				return err
			}
			if err := do(worker, i); err != nil {
				return err
			}
		}
		return nil
	}
	if min(threads, n) <= 1 {
		return work(ctx, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	for worker := range min(threads, n) {
		group.Go(func() error { return sideBySide(func(worker int) error { return work(ctx, worker) }, worker) })
	}
	return group.Wait()
}

// A Task is long work, such as that on one file, and the memory that it holds beside its workers.
type Task struct {
	Do     func(ctx context.Context) error
	Memory int64
	// Apart has the Task wait for all earlier ones.
	Apart bool
}

// Tasks prepares n tasks one after another, and runs up to atOnce of them as memory allows. The
// first error cancels the others. A Task that was prepared always runs, so that it can clean up.
func Tasks(ctx context.Context, atOnce int, memory int64, n int, prepare func(i int) (Task, error)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	free, prepared := semaphore.NewWeighted(memory), 0
	next := func(t *Task) (err error) {
		if prepared == n {
			return io.EOF
		}
		*t, err = prepare(prepared)
		prepared++
		if err != nil {
			cancel(err)
			return err
		}
		if t.Apart && free.Acquire(ctx, memory) == nil {
			free.Release(memory)
		}
		t.Memory = max(1, min(t.Memory, memory))
		if free.Acquire(ctx, t.Memory) != nil {
			t.Memory = 0
		}
		return nil
	}
	mark := sideBySide[context.Context]
	if n == 1 {
		mark = oneAtATime[context.Context]
	}
	err := Run(ctx, NewPool[Task](atOnce), next, Parallel(func(t *Task) error {
		defer free.Release(t.Memory)
		err := mark(t.Do, ctx)
		if err != nil {
			cancel(err)
		}
		return err
	}))
	return cmp.Or(context.Cause(ctx), err)
}
