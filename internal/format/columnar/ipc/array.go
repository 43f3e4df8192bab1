package ipc

import (
	"math"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/blob"
	"github.com/qscan/qscan/internal/format/columnar/guard"
)

// layout is how a type's values are spread over buffers.
type layout int

const (
	layoutNull      layout = iota
	layoutBits             // booleans
	layoutFixed            // values
	layoutIndices          // indices into a dictionary
	layoutBytes            // offsets, then data
	layoutViews            // views, then any number of data buffers
	layoutList             // offsets into a child
	layoutFixedList        // a child
	layoutStruct           // children
)

// layoutOf also returns the bytes in an element of the buffer after validity.
func layoutOf(t arrow.DataType) (l layout, width int) {
	switch t := t.(type) {
	case *arrow.NullType:
		return layoutNull, 0
	case *arrow.BooleanType:
		return layoutBits, 0
	case *arrow.DictionaryType:
		return layoutIndices, t.BitWidth() / 8
	case arrow.FixedWidthDataType:
		return layoutFixed, t.BitWidth() / 8
	case arrow.BinaryViewDataType:
		return layoutViews, viewSize
	case *arrow.StringType, *arrow.BinaryType:
		return layoutBytes, 4
	case *arrow.LargeStringType, *arrow.LargeBinaryType:
		return layoutBytes, 8
	case *arrow.ListType, *arrow.MapType:
		return layoutList, 4
	case *arrow.LargeListType:
		return layoutList, 8
	case *arrow.FixedSizeListType:
		return layoutFixedList, 0
	case *arrow.StructType:
		return layoutStruct, 0
	}
	guard.Fail("the type %s is not supported; cast or drop the column", t.Name())
	return 0, 0
}

// input is one of an array's buffers, read in order.
type input struct {
	blob.Cursor
	buffer *blob.Buffer
	bits   blob.Bits
}

func (in *input) open(l *blob.Loader, b blob.Blob) {
	if in.buffer == nil {
		in.buffer = l.NewBuffer()
	}
	in.buffer.Reset(b)
	in.Cursor, in.bits = in.buffer.Cursor(0), 0
}

func (in *input) unpack(dst []byte) { in.bits.Unpack(&in.Cursor, dst) }

// arrayReader reads one field of successive record batches.
type arrayReader struct {
	field                 *batch.Field
	loader                *blob.Loader
	layout                layout
	width                 int
	left                  int64
	hasNulls              bool
	validity, fixed, data input
	offset                int64 // the last one read
	views                 viewData
	children              []*arrayReader
	dictionary            *dictionary
	discarded             *batch.Column
}

// newArrayReader reads a field, or with values set, its dictionary.
func (f *File) newArrayReader(field *batch.Field, values bool, l *blob.Loader) *arrayReader {
	l.Allowance.Spend(fieldCost, "the list of columns")
	r := &arrayReader{field: field, loader: l, views: viewData{loader: l}}
	if field.IsDictionary() && !values {
		r.layout, r.width = layoutOf(field.Type)
		r.dictionary = &dictionary{
			messages: f.dictionaries[f.dictionaryIDs[field]],
			reader:   f.newArrayReader(field, true, l), values: batch.NewColumn(field),
		}
		return r
	}
	r.layout, r.width = layoutOf(field.Value)
	for _, child := range field.Children {
		r.children = append(r.children, f.newArrayReader(child, false, l))
	}
	return r
}

func (r *arrayReader) start(b *body) {
	length, nulls := b.node()
	r.left, r.hasNulls = length, nulls != 0
	if r.layout == layoutNull {
		return
	}
	if r.hasNulls {
		r.validity.open(r.loader, b.buffer())
	} else {
		b.extent()
	}
	if r.layout != layoutStruct && r.layout != layoutFixedList {
		r.fixed.open(r.loader, b.buffer())
	}
	switch r.layout {
	case layoutIndices:
		r.dictionary.update(b)
	case layoutBytes:
		r.data.open(r.loader, b.buffer())
	case layoutViews:
		r.views.start(b)
	}
	for _, child := range r.children {
		child.start(b)
	}
	if length > 0 && (r.layout == layoutBytes || r.layout == layoutList) {
		r.offset = batch.Signed(r.fixed.Take(r.width))
		if r.offset < 0 {
			guard.Damaged("an offset is negative")
		}
		if r.layout == layoutBytes {
			r.data.Skip(r.offset)
		} else {
			r.children[0].discard(r.offset)
		}
	}
}

// release frees the buffers until the next start.
func (r *arrayReader) release() {
	for _, in := range []*input{&r.validity, &r.fixed, &r.data} {
		if in.buffer != nil {
			in.buffer.Release()
		}
	}
	r.views.release()
}

func (r *arrayReader) discard(n int64) {
	if n > r.left {
		guard.Damaged("an offset lies outside its array")
	}
	for ; n > 0; n -= 256 {
		if r.discarded == nil {
			r.discarded = batch.NewColumn(r.field)
		}
		r.discarded.Reset()
		r.read(r.discarded, int(min(n, 256)))
	}
}

// read appends n values to c.
func (r *arrayReader) read(c *batch.Column, n int) {
	r.left -= int64(n)
	if r.left < 0 {
		guard.Damaged("an array is shorter than its parent")
	}
	allowance := r.loader.Allowance
	valid := guard.Extend(allowance, &c.Valid, n)
	switch {
	case r.layout == layoutNull:
		clear(valid)
	case r.hasNulls:
		r.validity.unpack(valid)
	default:
		batch.Fill(valid, 1)
	}
	switch r.layout {
	case layoutBits:
		r.fixed.unpack(guard.Extend(allowance, &c.Data, n))
	case layoutFixed:
		r.fixed.Fill(guard.Extend(allowance, &c.Data, n*r.width))
	case layoutIndices:
		r.readIndices(c, valid)
	case layoutBytes:
		r.data.Fill(guard.Extend(allowance, &c.Data, r.readOffsets(c, n)))
	case layoutViews:
		for _, ok := range valid {
			view := r.fixed.Take(viewSize)
			if ok == 1 {
				r.views.appendTo(c, view)
			} else {
				c.AppendBytes(allowance, nil)
			}
		}
	case layoutList:
		n = r.readOffsets(c, n)
	case layoutFixedList:
		size := r.field.Value.(*arrow.FixedSizeListType).Len()
		start := c.Offsets[len(c.Offsets)-1]
		for i, offsets := 0, guard.Extend(allowance, &c.Offsets, n); i < n; i++ {
			offsets[i] = start + int32(i+1)*size
		}
		n *= int(size)
	}
	for i, child := range r.children {
		child.read(c.Children[i], n)
	}
}

// readOffsets appends n offsets, and returns how many elements they span.
func (r *arrayReader) readOffsets(c *batch.Column, n int) int {
	first, base := r.offset, int64(c.Offsets[len(c.Offsets)-1])
	out := guard.Extend(r.loader.Allowance, &c.Offsets, n)
	for i := range out {
		next := batch.Signed(r.fixed.Take(r.width))
		if next < r.offset || next-first > math.MaxInt32-base {
			guard.Damaged("its offsets are out of order or out of range")
		}
		r.offset, out[i] = next, int32(base+next-first)
	}
	beyondData := r.layout == layoutBytes && r.offset > r.data.buffer.Size()
	if beyondData || r.layout == layoutList && r.offset-first > r.children[0].left {
		guard.Damaged("an offset lies outside its array")
	}
	return int(r.offset - first)
}

// readIndices looks up the values for the validity that read has appended.
func (r *arrayReader) readIndices(c *batch.Column, valid []byte) {
	allowance, values := r.loader.Allowance, r.dictionary.values
	c.Valid, c.Dictionary = c.Valid[:len(c.Valid)-len(valid)], values
	for _, ok := range valid { // each Append rewrites the byte just read
		index := batch.Unsigned(r.fixed.Take(r.width))
		switch {
		case ok == 0:
			c.AppendNull(allowance, r.field)
		case index >= uint64(values.Len()):
			guard.Damaged("an index lies outside its dictionary")
		default:
			c.Append(allowance, r.field, values, int(index), int(index)+1)
		}
	}
}
