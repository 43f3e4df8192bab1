package parquet

import (
	"encoding/binary"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/blob"
	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/sys/mem"
)

// decoder appends a page's next n values to dst's Data and Offsets. Where
// canSkipValues says so, dst may be nil, and they are passed over.
type decoder func(dst *batch.Column, n int)

// newDecoder reads the values that start at in, a cursor on r.page. There are
// at most count of them.
func (r *chunkReader) newDecoder(encoding int64, in blob.Cursor, count int64) decoder {
	physical := r.leaf.physical
	switch {
	case encoding == encodingPlain:
		return r.plainDecoder(in)
	case usesDictionary(encoding):
		return r.dictionaryDecoder(in, count)
	case encoding == encodingRLE && physical == typeBoolean:
		in.Skip(4)
		var runs hybrid[byte]
		runs.reset(in, 1, count)
		return func(dst *batch.Column, n int) { runs.read(guard.Extend(r.allowance, &dst.Data, n)) }
	case encoding == encodingDelta && (physical == typeInt32 || physical == typeInt64):
		return r.deltaDecoder(newDeltas(in))
	case encoding == encodingDeltaLength && physical == typeBytes:
		return r.deltaBytesDecoder(nil, in)
	case encoding == encodingDeltaBytes && physical >= typeBytes:
		return r.deltaBytesDecoder(newDeltas(r.page.Cursor(in.Offset())), skipDeltas(in))
	case encoding == encodingByteStreamSplit && r.leaf.width > 0 && physical != typeBoolean:
		return r.splitDecoder(in)
	}
	guard.Fail("encoding %d is not supported for its type; write the file with default encodings", encoding)
	return nil
}

func usesDictionary(encoding int64) bool {
	return encoding == encodingDictionary || encoding == encodingPlainDictionary
}

func (r *chunkReader) plainDecoder(in blob.Cursor) decoder {
	switch r.leaf.physical {
	case typeBoolean:
		var unread blob.Bits
		return func(dst *batch.Column, n int) { unread.Unpack(&in, guard.Extend(r.allowance, &dst.Data, n)) }
	case typeBytes:
		return func(dst *batch.Column, n int) {
			if dst == nil {
				in.SkipPrefixed(n)
				return
			}
			r.readPrefixed(dst, &in, n)
		}
	}
	return func(dst *batch.Column, n int) {
		if dst == nil {
			in.Skip(int64(n * r.leaf.width))
			return
		}
		r.readBytes(&dst.Data, &in, int64(n*r.leaf.width))
	}
}

// readPrefixed appends n values that each follow their length.
func (r *chunkReader) readPrefixed(dst *batch.Column, in *blob.Cursor, n int) {
	const short = 16
	ends := guard.Extend(r.allowance, &dst.Offsets, n)
	for i := range ends {
		length := int(binary.LittleEndian.Uint32(in.Take(4)))
		if length <= short && in.AtHand() >= short && cap(dst.Data)-len(dst.Data) >= short {
			dst.Data = mem.AppendShort(dst.Data, in.Take(length))
		} else {
			r.readBytes(&dst.Data, in, int64(length))
		}
		ends[i] = int32(len(dst.Data))
	}
}

// readBytes checks a length against the page before it is allocated.
func (r *chunkReader) readBytes(dst *[]byte, in *blob.Cursor, n int64) {
	if n < 0 || n > r.page.Size()-in.Offset() {
		guard.Damaged("a page is shorter than its values")
	}
	in.Fill(guard.Extend(r.allowance, dst, int(n)))
}

func (r *chunkReader) dictionaryDecoder(in blob.Cursor, count int64) decoder {
	bitWidth, dictionary, width := int(in.Take(1)[0]), r.dictionary, r.leaf.width
	if dictionary == nil || bitWidth > 32 {
		guard.Damaged("a page refers to a dictionary that it cannot have")
	}
	var runs hybrid[uint32]
	runs.reset(in, bitWidth, count)
	return func(dst *batch.Column, n int) {
		if dst == nil {
			runs.skip(int64(n))
			return
		}
		if r.keepsIndices && len(dst.Offsets) == 1 {
			readIndices(guard.Extend(r.allowance, &dst.Indices, n), &runs, dictionary.Len())
			return
		}
		r.indices = r.indices[:0]
		indices := guard.Extend(r.allowance, &r.indices, n)
		readIndices(indices, &runs, dictionary.Len())
		switch width {
		case -1:
			r.appendEntries(dst, indices)
		case 4:
			gather[uint32](guard.Extend(r.allowance, &dst.Data, 4*n), dictionary.Data, indices)
		case 8:
			gather[uint64](guard.Extend(r.allowance, &dst.Data, 8*n), dictionary.Data, indices)
		default:
			for _, index := range indices {
				dst.AppendValues(r.allowance, width, dictionary, int(index), int(index)+1)
			}
		}
	}
}

func readIndices(dst []uint32, runs *hybrid[uint32], entries int) {
	runs.read(dst)
	for _, index := range dst {
		if int(index) >= entries {
			guard.Damaged("an index lies outside its dictionary")
		}
	}
}

func gather[T uint32 | uint64](dst, dictionary []byte, indices []uint32) {
	out, values := mem.As[T](dst), mem.As[T](dictionary)
	for i, index := range indices {
		out[i] = values[index]
	}
}

func (r *chunkReader) deltaDecoder(d *deltas) decoder {
	return func(dst *batch.Column, n int) {
		out := guard.Extend(r.allowance, &dst.Data, n*r.leaf.width)
		for i := range n {
			if r.leaf.width == 4 {
				binary.LittleEndian.PutUint32(out[4*i:], uint32(d.next()))
			} else {
				binary.LittleEndian.PutUint64(out[8*i:], d.next())
			}
		}
	}
}

// deltaBytesDecoder reads lengths and then bytes from in. With prefixes, each
// value starts with so many bytes of the one before.
func (r *chunkReader) deltaBytesDecoder(prefixes *deltas, in blob.Cursor) decoder {
	lengths := newDeltas(r.page.Cursor(in.Offset()))
	in = skipDeltas(in)
	return func(dst *batch.Column, n int) {
		for range n {
			shared := 0
			if prefixes != nil {
				shared = int(uint32(prefixes.next()))
			}
			if shared > len(r.previous) {
				guard.Damaged("a value shares more bytes than the one before has")
			}
			r.previous = r.previous[:shared]
			r.readBytes(&r.previous, &in, int64(uint32(lengths.next())))
			switch r.leaf.width {
			case -1:
				dst.AppendBytes(r.allowance, r.previous)
			case len(r.previous):
				copy(guard.Extend(r.allowance, &dst.Data, len(r.previous)), r.previous)
			default:
				guard.Damaged("a value is not of its column's width")
			}
		}
	}
}

// splitDecoder reads BYTE_STREAM_SPLIT: all first bytes, all second bytes, ...
func (r *chunkReader) splitDecoder(in blob.Cursor) decoder {
	width, start := r.leaf.width, in.Offset()
	left := (r.page.Size() - start) / int64(width)
	if start+left*int64(width) != r.page.Size() {
		guard.Damaged("a page ends inside a value")
	}
	if width > 16 { // too many for a cursor's window each
		r.page.Load()
	}
	r.page.Scatter()
	r.streams = r.streams[:0]
	for i, streams := 0, guard.Extend(r.allowance, &r.streams, width); i < width; i++ {
		streams[i] = r.page.Cursor(start + int64(i)*left)
	}
	return func(dst *batch.Column, n int) {
		left -= int64(n)
		if left < 0 {
			guard.Damaged("a page is shorter than its values")
		}
		out := guard.Extend(r.allowance, &dst.Data, n*width)
		for k := range r.streams {
			for i, b := range r.streams[k].Take(n) {
				out[i*width+k] = b
			}
		}
	}
}
