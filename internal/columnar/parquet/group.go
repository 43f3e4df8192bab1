package parquet

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"

	"github.com/klauspost/compress/s2"

	"github.com/qscan/qscan/internal/columnar/batch"
	"github.com/qscan/qscan/internal/columnar/blob"
	"github.com/qscan/qscan/internal/columnar/thrift"
)

// Sizes depend on the data alone, so that the output's bytes do too.
const (
	maxGroupRows  = 1 << 20
	maxGroupBytes = 128 << 20
	maxPageBytes  = 256 << 10
	allPagesBytes = 2 << 20 // for the open pages of all columns
)

// Group is the encoded pages of a row group, waiting to be written.
type Group struct {
	spool  *blob.Spool
	codec  int64
	chunks []encodedChunk
	rows   int64
	size   int64
}

// Close frees the group.
func (g *Group) Close() error { return g.spool.Close() }

type extent struct{ offset, size int64 }

type encodedChunk struct {
	leaf           *leaf
	pages          []extent // in the spool
	entries, nulls int64
	size, stored   int64
	bounds         bounds
}

// Encoder builds row groups of PLAIN pages.
type Encoder struct {
	leaves    []*leaf
	old       int // how many of the leaves come as stripes
	codec     int64
	pageBytes int
	newSpool  func() *blob.Spool
	group     *Group
	pages     []Stripe // the open page of each leaf
	scratch   Stripe
	raw       []byte
	packed    []byte
}

// NewEncoder encodes every column, with Snappy.
func (l *Layout) NewEncoder(newSpool func() *blob.Spool) *Encoder {
	return newEncoder(l.tree.leaves, l.old, codecSnappy, newSpool)
}

// NewAddedEncoder encodes only the added columns, to go with copied chunks.
// It does not compress, which would take longer than all the rest of the job.
func (l *Layout) NewAddedEncoder(newSpool func() *blob.Spool) *Encoder {
	return newEncoder(l.tree.leaves[l.old:], 0, codecNone, newSpool)
}

func newEncoder(leaves []*leaf, old int, codec int64, newSpool func() *blob.Spool) *Encoder {
	e := &Encoder{
		leaves: leaves, old: old, codec: codec, newSpool: newSpool, pages: make([]Stripe, len(leaves)),
		pageBytes: min(max(allPagesBytes/max(len(leaves), 1), 512), maxPageBytes),
	}
	for i := range e.pages {
		e.pages[i].reset()
	}
	return e
}

// Add appends the rows that keep marks, or all if it is nil. results holds
// the added columns, with NaN for null.
func (e *Encoder) Add(rows int, stripes []Stripe, results [][]float64, keep []bool) {
	kept := 0
	for from, to := range batch.Runs(keep, rows) {
		kept += to - from
	}
	if kept == 0 {
		return
	}
	if e.group == nil {
		e.group = &Group{spool: e.newSpool(), codec: e.codec, chunks: make([]encodedChunk, len(e.leaves))}
		for i, l := range e.leaves {
			e.group.chunks[i] = encodedChunk{leaf: l, bounds: newBounds()}
		}
	}
	e.group.rows += int64(kept)
	for i, l := range e.leaves {
		switch {
		case i >= e.old:
			e.pages[i].appendResults(results[i-e.old][:rows], keep)
		case kept < rows:
			e.scratch.filter(l, &stripes[i], keep)
			e.pages[i].appendPlain(l, &e.scratch)
		default:
			e.pages[i].appendPlain(l, &stripes[i])
		}
		if e.pages[i].size() >= e.pageBytes {
			e.endPage(i)
		}
	}
}

// appendPlain adds src to an open page, whose Data is in the PLAIN encoding
// but for booleans, which are packed when it ends.
func (s *Stripe) appendPlain(l *leaf, src *Stripe) {
	s.Def, s.Rep = append(s.Def, src.Def...), append(s.Rep, src.Rep...)
	data := s.Values.Data
	if l.width > 0 {
		data = append(data, src.Values.Data...)
	} else {
		for i := range len(src.Values.Offsets) - 1 {
			value := src.Values.Bytes(-1, i)
			data = append(binary.LittleEndian.AppendUint32(data, uint32(len(value))), value...)
		}
	}
	s.Values.Data = data
}

func (e *Encoder) endPage(i int) {
	page, c := &e.pages[i], &e.group.chunks[i]
	if len(page.Def) == 0 {
		return
	}
	l, values := c.leaf, page.Values.Data
	c.entries += int64(len(page.Def))
	c.nulls += int64(len(page.Def) - bytes.Count(page.Def, []byte{l.maxDef}))
	c.bounds.add(l, values)
	levels := e.raw[:0]
	if l.maxRep > 0 {
		levels = appendLevels(levels, page.Rep, l.maxRep)
	}
	if l.maxDef > 0 {
		levels = appendLevels(levels, page.Def, l.maxDef)
	}
	if l.physical == typeBoolean {
		levels, values = batch.PackBits(levels, values), nil
	}
	size := len(levels) + len(values)
	if e.raw = levels; e.codec == codecSnappy {
		e.raw = append(levels, values...)
		e.packed = s2.EncodeSnappy(e.packed[:cap(e.packed)], e.raw)
		levels, values = e.packed, nil
	}
	sum := crc32.Update(crc32.ChecksumIEEE(levels), crc32.IEEETable, values)
	header := pageHeader(len(page.Def), size, len(levels)+len(values), sum)

	spool := e.group.spool
	start := spool.Size()
	spool.Add(header)
	spool.Add(levels)
	spool.Add(values)
	c.pages = append(c.pages, extent{start, spool.Size() - start})
	c.stored += spool.Size() - start
	c.size += int64(len(header) + size)
	e.group.size += int64(len(header) + size)
	page.reset()
}

func pageHeader(entries, size, stored int, sum uint32) []byte {
	data := thrift.Struct{}.WithInt(v1Values, thrift.I32, int64(entries)).WithInt(v1Encoding, thrift.I32, encodingPlain).
		WithInt(v1DefEncoding, thrift.I32, encodingRLE).WithInt(v1RepEncoding, thrift.I32, encodingRLE)
	return thrift.Struct{}.WithInt(pageType, thrift.I32, dataPageV1).WithInt(pageSize, thrift.I32, int64(size)).
		WithInt(pageStored, thrift.I32, int64(stored)).WithInt(pageCRC, thrift.I32, int64(int32(sum))).
		WithStruct(pageV1, data).Encode()
}

// Full reports whether the row group has reached its usual size.
func (e *Encoder) Full() bool {
	return e.group != nil && (e.group.rows >= maxGroupRows || e.group.size >= min(maxGroupBytes, int64(e.pageBytes)<<16))
}

// Finish ends the row group and returns it, or nil if it has no rows.
func (e *Encoder) Finish() *Group {
	if e.group != nil {
		for i := range e.pages {
			e.endPage(i)
		}
	}
	g := e.group
	e.group = nil
	return g
}

// Close frees a row group that was not finished.
func (e *Encoder) Close() {
	if e.group != nil {
		_ = e.group.Close() // its bytes are not wanted
	}
}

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
		for _, v := range batch.Cast[float64](values) {
			if v >= low && v <= high {
				continue
			}
			b.hasNaN = b.hasNaN || math.IsNaN(v)
			low, high = min(low, v), max(high, v)
		}
		b.low, b.high = low, high
	case typeInt32, typeInt64:
		for ; len(values) > 0; values = values[l.width:] {
			v := batch.Signed(values[:l.width])
			b.lowInt, b.highInt = min(b.lowInt, v), max(b.highInt, v)
		}
	}
}

// statistics leaves out the range of integers of mixed sign, whose order
// depends on their logical type, and that of floats with a NaN.
func (c *encodedChunk) statistics() thrift.Struct {
	s, b := thrift.Struct{}.WithInt(statisticsNulls, thrift.I64, c.nulls), c.bounds
	switch {
	case b.low <= b.high && !b.hasNaN:
		if b.low == 0 { // the format asks for the wider of the two zeros
			b.low = math.Copysign(0, -1)
		}
		if b.high == 0 {
			b.high = 0
		}
		b.lowInt, b.highInt = int64(math.Float64bits(b.low)), int64(math.Float64bits(b.high))
	case b.lowInt > b.highInt || b.lowInt < 0 != (b.highInt < 0):
		return s
	}
	plain := func(v int64) string { return string(binary.LittleEndian.AppendUint64(nil, uint64(v))[:c.leaf.width]) }
	return s.WithText(statisticsMin, plain(b.lowInt)).WithText(statisticsMax, plain(b.highInt))
}
