package parquet

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/blob"
	"github.com/qscan/qscan/internal/format/columnar/guard"
)

// unpackGroup is how many bit-packed integers are unpacked at a time.
const unpackGroup = 64

// unpack reads len(dst) integers of a bit width, at most unpackGroup.
func unpack[T byte | uint32 | uint64](dst []T, in *blob.Cursor, width int) {
	var padded [unpackGroup*8 + 16]byte
	in.Fill(padded[:(len(dst)*width+7)/8])
	mask := uint64(1)<<width - 1
	for i := range dst {
		at, shift := i*width>>3, i*width&7
		v := binary.LittleEndian.Uint64(padded[at:]) >> shift
		if width > 56 {
			v |= uint64(padded[at+8]) << (64 - shift)
		}
		dst[i] = T(v & mask)
	}
}

// hybrid decodes the mix of runs and bit-packing that holds levels, booleans
// and dictionary indices.
type hybrid[T byte | uint32] struct {
	in       blob.Cursor
	width    int
	left     int64 // values of the page not yet taken from in
	run      int64 // of those, in the current run
	isPacked bool
	value    T
	group    [unpackGroup]T
	ready    []T
}

func (h *hybrid[T]) reset(in blob.Cursor, width int, count int64) {
	h.in, h.width, h.left, h.run, h.ready = in, width, count, 0, nil
}

func (h *hybrid[T]) read(dst []T) {
	for len(dst) > 0 {
		switch {
		case len(h.ready) > 0:
			n := copy(dst, h.ready)
			dst, h.ready = dst[n:], h.ready[n:]
		case h.run == 0:
			h.startRun()
		case h.isPacked:
			h.ready = h.group[:min(h.run, unpackGroup)]
			h.run -= int64(len(h.ready))
			unpack(h.ready, &h.in, h.width)
		default:
			part := dst[:min(h.run, int64(len(dst)))]
			batch.Fill(part, h.value)
			dst, h.run = dst[len(part):], h.run-int64(len(part))
		}
	}
}

// skip is read without a destination.
func (h *hybrid[T]) skip(n int64) {
	for n > 0 {
		passed := min(n, h.run)
		switch {
		case len(h.ready) > 0:
			passed = min(n, int64(len(h.ready)))
			h.ready = h.ready[passed:]
		case h.run == 0:
			h.startRun()
		case !h.isPacked:
			h.run -= passed
		case passed >= 8: // eight values take whole bytes
			passed -= passed % 8
			h.in.Skip(passed / 8 * int64(h.width))
			h.run -= passed
		default:
			var few [8]T
			h.read(few[:passed])
		}
		n -= passed
	}
}

func (h *hybrid[T]) startRun() {
	header := h.in.Uvarint()
	h.run, h.isPacked = int64(min(header>>1, 1<<40)), header&1 == 1
	if h.isPacked {
		h.run *= 8
	} else {
		var value [4]byte
		h.in.Fill(value[:(h.width+7)/8])
		h.value = T(binary.LittleEndian.Uint32(value[:]))
	}
	if h.left == 0 {
		guard.Damaged("a page has more values than it declares")
	}
	h.run = min(h.run, h.left) // the last group's padding may be missing
	h.left -= h.run
}

// appendLevels encodes levels of at most limit, after their length in bytes.
func appendLevels(dst, levels []byte, limit byte) []byte {
	start := len(dst)
	dst = append(dst, 0, 0, 0, 0)
	if bytes.Count(levels, levels[:1]) == len(levels) {
		dst = append(binary.AppendUvarint(dst, uint64(len(levels))<<1), levels[0])
	} else {
		dst = appendPacked(dst, levels, bits.Len8(limit))
	}
	binary.LittleEndian.PutUint32(dst[start:], uint32(len(dst)-start-4))
	return dst
}

// appendPacked encodes values as one bit-packed run, in whole groups of eight.
func appendPacked[T byte | uint16 | uint32](dst []byte, values []T, width int) []byte {
	groups := (len(values) + 7) / 8
	dst = binary.AppendUvarint(dst, uint64(groups)<<1|1)
	end := len(dst) + groups*width
	var pending uint64
	filled := 0
	for _, v := range values {
		pending |= uint64(v) << filled
		filled += width
		if filled >= 32 {
			dst = binary.LittleEndian.AppendUint32(dst, uint32(pending))
			pending, filled = pending>>32, filled-32
		}
	}
	for ; len(dst) < end; pending >>= 8 {
		dst = append(dst, byte(pending))
	}
	return dst
}

// deltas decodes DELTA_BINARY_PACKED. Sums wrap around, as they must, and a
// 32-bit column takes the low half of each.
type deltas struct {
	in            blob.Cursor
	perMiniblock  int64
	widths        []byte // of the block's miniblocks
	miniblock     int    // how many of those have been started
	inMiniblock   int64  // values left in the current one
	left          int64  // deltas not yet taken from in
	value, offset uint64
	group         [unpackGroup]uint64
	ready         []uint64
}

func newDeltas(in blob.Cursor) *deltas {
	perBlock := in.Uvarint()
	miniblocks := in.Uvarint()
	count := in.Uvarint()
	tooLarge := miniblocks > 1<<12 || perBlock > 1<<30 || count > 1<<31
	if tooLarge || miniblocks == 0 || perBlock == 0 || perBlock%(8*miniblocks) != 0 {
		guard.Damaged("a delta-encoded page has an impossible header")
	}
	d := &deltas{perMiniblock: int64(perBlock / miniblocks), widths: make([]byte, miniblocks)}
	d.miniblock = len(d.widths) // so that the first delta starts a block
	d.value = uint64(in.Varint())
	d.in = in
	if count > 0 {
		d.group[0], d.ready, d.left = d.value, d.group[:1], int64(count)-1
	}
	return d
}

func (d *deltas) startMiniblock() {
	if d.miniblock == len(d.widths) {
		d.offset, d.miniblock = uint64(d.in.Varint()), 0
		d.in.Fill(d.widths)
	}
	if d.widths[d.miniblock] > 64 {
		guard.Damaged("a delta is wider than 64 bits")
	}
	d.miniblock, d.inMiniblock = d.miniblock+1, d.perMiniblock
}

func (d *deltas) next() uint64 {
	if len(d.ready) == 0 {
		d.refill()
	}
	v := d.ready[0]
	d.ready = d.ready[1:]
	return v
}

func (d *deltas) refill() {
	if d.left == 0 {
		guard.Damaged("a delta-encoded page has fewer values than it declares")
	}
	if d.inMiniblock == 0 {
		d.startMiniblock()
	}
	n := min(d.inMiniblock, d.left, unpackGroup)
	d.ready = d.group[:n]
	d.inMiniblock -= n
	d.left -= n
	unpack(d.ready, &d.in, int(d.widths[d.miniblock-1]))
	for i, delta := range d.ready {
		d.value += d.offset + delta
		d.ready[i] = d.value
	}
}

// skipDeltas returns a cursor on what follows the deltas that in starts with.
func skipDeltas(in blob.Cursor) blob.Cursor {
	d := newDeltas(in)
	for ; d.left > 0; d.left -= d.perMiniblock {
		d.startMiniblock()
		d.in.Skip(d.perMiniblock / 8 * int64(d.widths[d.miniblock-1]))
	}
	return d.in
}
