package parquet

import (
	"encoding/binary"
	"math"

	"github.com/qscan/qscan/internal/format/columnar/thrift"
	"github.com/qscan/qscan/internal/sys/mem"
)

// bounds is the range of a chunk's numbers, by which readers skip row groups.
type bounds struct {
	low, high       float64
	lowInt, highInt int64
	hasNaN          bool
}

func newBounds() bounds {
	return bounds{low: math.Inf(1), high: math.Inf(-1), lowInt: math.MaxInt64, highInt: math.MinInt64}
}

func (b *bounds) add(l *leaf, values []byte) {
	switch l.physical {
	case typeDouble:
		low, high := b.low, b.high
		for _, v := range mem.As[float64](values) {
			if v >= low && v <= high {
				continue
			}
			b.hasNaN = b.hasNaN || math.IsNaN(v)
			low, high = min(low, v), max(high, v)
		}
		b.low, b.high = low, high
	case typeInt32:
		addIntegers(b, mem.As[int32](values))
	case typeInt64:
		addIntegers(b, mem.As[int64](values))
	}
}

func addIntegers[T int32 | int64](b *bounds, values []T) {
	low, high := b.lowInt, b.highInt
	for _, v := range values {
		low, high = min(low, int64(v)), max(high, int64(v))
	}
	b.lowInt, b.highInt = low, high
}

func (b *bounds) merge(other bounds) {
	b.low, b.high = min(b.low, other.low), max(b.high, other.high)
	b.lowInt = min(b.lowInt, other.lowInt)
	b.highInt = max(b.highInt, other.highInt)
	b.hasNaN = b.hasNaN || other.hasNaN
}

// statistics leaves out the range of integers of mixed sign, whose order
// depends on their logical type, and that of floats with a NaN.
func (c *encodedChunk) statistics() thrift.Struct {
	s, b := thrift.Struct{}.WithI64(statisticsNulls, c.nulls), c.bounds
	switch {
	case b.low <= b.high && !b.hasNaN:
		if b.low == 0 { // the format asks for the wider of the two zeros
			b.low = math.Copysign(0, -1)
		}
		if b.high == 0 {
			b.high = 0
		}
		b.lowInt = int64(math.Float64bits(b.low))
		b.highInt = int64(math.Float64bits(b.high))
	case b.lowInt > b.highInt || b.lowInt < 0 != (b.highInt < 0):
		return s
	}
	plain := func(v int64) string { return string(binary.LittleEndian.AppendUint64(nil, uint64(v))[:c.leaf.width]) }
	return s.WithText(statisticsMin, plain(b.lowInt)).WithText(statisticsMax, plain(b.highInt))
}
