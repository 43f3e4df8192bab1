package curve

import (
	"context"
	"math/bits"
	"sort"

	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/sys/buckets"
	"github.com/qscan/qscan/internal/sys/mem"
	"github.com/qscan/qscan/internal/sys/ordered"
)

const (
	// StepMemory is the most that a Table takes for each step: 16 bytes, and an index.
	StepMemory = 16 + 8
	// indexedSteps is the number of steps from which a family's index is worth its fixed 32 KiB.
	indexedSteps = 8 << 10
	// window is how many steps a search compares at once.
	window = 4
	// maxReaders bounds the buffers that reading steps from a file takes.
	maxReaders = 8
)

// A Table is a stretch of a Curve in memory. Find is safe for concurrent use.
type Table struct {
	// Steps ends with steps whose value is Missing, which is what a missing p-value finds.
	Steps     []Step
	direction Direction
	starts    []int64
	from, to  int64 // the stretch, as indexes of the Curve's steps
	indexes   map[uint32]*index
}

// An index narrows a search to the few steps in one bucket.
type index struct {
	buckets *buckets.Map
	// first holds, for each bucket, the last step before it, or the family's first step.
	first []uint32
}

// Load reads the whole of c.
func Load(ctx context.Context, c Curve, threads int) (*Table, error) {
	t := new(Table)
	return t, t.load(ctx, c, 0, c.Steps.Len(), threads)
}

// inStretches calls do, side by side, for stretches that cover the numbers below n.
func inStretches(ctx context.Context, threads, n int, do func(from, to int) error) error {
	const length = 32 << 10
	return ordered.For(ctx, threads, (n+length-1)/length, func(_, i int) error {
		return do(i*length, min((i+1)*length, n))
	})
}

func (t *Table) load(ctx context.Context, c Curve, from, to int64, threads int) error {
	n := int(to - from)
	if cap(t.Steps) < n+window {
		t.Steps = mem.Make[Step](n + window)
	}
	*t = Table{Steps: t.Steps[:n+window], direction: c.Direction, starts: c.Starts, from: from, to: to}
	read := func(start, end int) error { return c.Steps.Copy(t.Steps[start:end], from+int64(start)) }
	if err := inStretches(ctx, min(threads, maxReaders), n, read); err != nil {
		return err
	}
	for i := range window {
		t.Steps[n+i] = Step{pvalue.Missing, pvalue.Missing}
	}
	t.indexes = map[uint32]*index{}
	var indexed []uint32
	for f := c.FamilyOf(from); int(f) < len(c.Starts)-1 && c.Starts[f] < to; f++ {
		if low, high := t.span(f); high-low >= indexedSteps {
			t.indexes[f] = new(index)
			indexed = append(indexed, f)
		}
	}
	return ordered.For(ctx, threads, len(indexed), func(_, i int) error {
		low, high := t.span(indexed[i])
		return t.indexes[indexed[i]].build(ctx, t.Steps[low:high], low, threads/len(indexed))
	})
}

// FamilyOf returns the family of a step.
func (c Curve) FamilyOf(step int64) uint32 {
	return uint32(sort.Search(len(c.Starts)-1, func(f int) bool { return c.Starts[f+1] > step }))
}

// span returns the range of t.Steps that belongs to a family.
func (t *Table) span(family uint32) (low, high uint32) {
	inTable := func(step int64) uint32 { return uint32(min(max(step, t.from), t.to) - t.from) }
	return inTable(t.starts[family]), inTable(t.starts[family+1])
}

// build indexes a family's steps, which start at low in their Table.
func (x *index) build(ctx context.Context, steps []Step, low uint32, threads int) error {
	x.buckets = buckets.OfSorted(len(steps), 2, func(i int) uint64 { return uint64(steps[i].Position) })
	x.first = mem.Make[uint32](x.buckets.Len() + 1)
	x.first[0] = low
	later := steps[1:]
	bucketOf := func(step int) int { return int(x.buckets.Of(uint64(later[step].Position))) }
	return inStretches(ctx, threads, x.buckets.Len(), func(from, to int) error {
		start := sort.Search(len(later), func(i int) bool { return bucketOf(i) >= from })
		counts := x.first[from+1 : to+1]
		for i := start; i < len(later); i++ {
			bucket := bucketOf(i)
			if bucket < from || bucket >= to {
				break
			}
			counts[bucket-from]++
		}
		last := low + uint32(start)
		for i, n := range counts {
			last += n
			counts[i] = last
		}
		return nil
	})
}

// Find sets found[i] to the index in t.Steps of test i's step. A nil families means family 0.
func (t *Table) Find(keys []pvalue.Key, families, found []uint32) {
	var waiting searches
	for start := 0; start < len(keys); {
		family, end := FamilyAt(families, start), len(keys)
		if families != nil {
			for end = start + 1; end < len(keys) && families[end] == family; end++ {
			}
		}
		low, high := t.span(family)
		if high-low >= indexedSteps {
			x := t.indexes[family]
			for from := start; from < end; from += mem.PrefetchLen {
				to := min(from+mem.PrefetchLen, end)
				t.findIndexed(x, keys[from:to], found[from:to], high)
			}
		} else {
			for i := start; i < end; i++ {
				if keys[i] == pvalue.Missing || low == high {
					found[i] = t.missing()
					continue
				}
				waiting.add(i, t.direction.Position(keys[i]), low, high)
				if waiting.count == len(waiting.all) {
					waiting.finish(t.Steps, found)
				}
			}
		}
		start = end
	}
	waiting.finish(t.Steps, found)
}

func (t *Table) missing() uint32 { return uint32(len(t.Steps) - 1) }

// searches are binary searches that advance together, so that their cache misses overlap. With
// scattered families, each test looks at different steps.
type searches struct {
	count  int
	widest uint32
	all    [64]struct {
		test     int
		position pvalue.Key
		low, n   uint32
	}
}

func (s *searches) add(test int, position pvalue.Key, low, high uint32) {
	next := &s.all[s.count]
	next.test, next.position, next.low, next.n = test, position, low, high-low
	s.count, s.widest = s.count+1, max(s.widest, high-low)
}

func (s *searches) finish(steps []Step, found []uint32) {
	all := s.all[:s.count]
	for ; s.widest > 1; s.widest -= s.widest / 2 {
		for i := range all {
			one := &all[i]
			half := one.n / 2
			one.low += half & -atOrBefore(steps[one.low+half], one.position)
			one.n -= half
		}
	}
	for i := range all {
		found[all[i].test] = all[i].low
	}
	s.count = 0
}

// Values is Find that also sets values[i] to the value of test i.
func (t *Table) Values(keys []pvalue.Key, families, found []uint32, values []pvalue.Key) {
	t.Find(keys, families, found)
	for i, step := range found[:len(keys)] {
		values[i] = t.Steps[step].Value
	}
}

// findIndexed works in short loops without unpredictable branches, so that cache misses overlap.
func (t *Table) findIndexed(x *index, keys []pvalue.Key, found []uint32, high uint32) {
	for i, p := range keys {
		found[i] = x.buckets.Of(uint64(t.direction.Position(p)))
	}
	mem.Prefetch(x.first, 1, 1, found)
	for i, bucket := range found {
		found[i] = x.first[bucket]
	}
	mem.Prefetch(t.Steps, 1, 1+window, found)
	for i, p := range keys {
		position := t.direction.Position(p)
		next := (*[window]Step)(t.Steps[found[i]+1:])
		passed := atOrBefore(next[0], position) + atOrBefore(next[1], position) +
			atOrBefore(next[2], position) + atOrBefore(next[3], position)
		if passed < window && found[i]+window < high && p != pvalue.Missing {
			found[i] += passed
		} else {
			found[i] = t.search(p, found[i], x.first[x.buckets.Of(uint64(position))+1]+1)
		}
	}
}

func atOrBefore(s Step, position pvalue.Key) uint32 {
	_, borrow := bits.Sub64(uint64(position), uint64(s.Position), 0)
	return uint32(1 - borrow)
}

// search returns the last step from low to high that is at or before p.
func (t *Table) search(p pvalue.Key, low, high uint32) uint32 {
	if p == pvalue.Missing {
		return t.missing()
	}
	position := t.direction.Position(p)
	for n := high - low; n > 1; n -= n / 2 {
		low += n / 2 & -atOrBefore(t.Steps[low+n/2], position)
	}
	return low
}
