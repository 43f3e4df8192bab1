// Package buckets cuts the range of 64-bit keys into parts of about equal weight.
package buckets

import (
	"math/bits"
	"sort"
)

const (
	lowBits = 52
	lowMask = 1<<lowBits - 1
	tops    = 1 << (64 - lowBits)
)

// A Map takes keys, in order, to buckets that hold about equal shares of a sample. The top 12
// bits of a key pick a range, and each range is cut evenly into as many buckets as it deserves.
// That suits both uniform integers and the bits of floating-point numbers.
type Map struct {
	ranges [tops]struct{ first, shift uint32 }
	count  int
}

// New makes buckets for about perBucket of the n keys that sample gives.
func New(n, perBucket int, sample func(i int) uint64) *Map {
	var seen [tops]int
	for i := range n {
		seen[sample(i)>>lowBits]++
	}
	return fromCounts(&seen, perBucket)
}

// OfSorted is New for a sample in ascending order, of which it reads little.
func OfSorted(n, perBucket int, sample func(i int) uint64) *Map {
	var seen [tops]int
	for start := 0; start < n; {
		top := sample(start) >> lowBits
		count := 1 + sort.Search(n-start-1, func(i int) bool { return sample(start+1+i)>>lowBits > top })
		seen[top] += count
		start += count
	}
	return fromCounts(&seen, perBucket)
}

func fromCounts(seen *[tops]int, perBucket int) *Map {
	b := new(Map)
	filled := 0 // of the last bucket, which sparse ranges share
	for top, count := range seen {
		if count > perBucket && filled > 0 || filled >= perBucket {
			b.count, filled = b.count+1, 0
		}
		split := bits.Len(uint(max(0, count-1) / perBucket))
		b.ranges[top].first = uint32(b.count)
		b.ranges[top].shift = uint32(lowBits - split)
		b.count += 1<<split - 1
		filled += count
	}
	b.count++
	return b
}

// Len returns the number of buckets.
func (b *Map) Len() int { return b.count }

// Of returns the bucket of key.
func (b *Map) Of(key uint64) uint32 {
	r := b.ranges[key>>lowBits]
	return r.first + uint32(key&lowMask>>(r.shift&63))
}
