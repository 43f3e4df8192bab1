package parquet

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/qscan/qscan/internal/format/columnar/blob"
	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/format/columnar/thrift"
	"github.com/qscan/qscan/internal/store/spill"
)

// Writer writes row groups in order, and then the footer.
type Writer struct {
	out    *blob.Sink
	layout *Layout
	listed *spill.Log // the footer's row groups, which can outgrow memory
	groups int
	rows   int64

	// The row group in progress.
	group               thrift.Struct
	chunks              [][]byte
	start, size, stored int64
}

// NewWriter starts a file. The caller closes listed afterwards.
func NewWriter(out *blob.Sink, layout *Layout, listed *spill.Log) *Writer {
	out.Add([]byte(magic))
	return &Writer{out: out, layout: layout, listed: listed}
}

func (w *Writer) addChunk(meta thrift.Struct) {
	if len(w.chunks) == 0 {
		w.start = w.out.Offset()
	}
	w.size, w.stored = w.size+meta.Int(metaSize), w.stored+meta.Int(metaStored)
	// file_offset points at metadata outside the footer, and is 0 where there is none.
	chunk := thrift.Struct{}.WithI64(chunkOffset, 0).WithStruct(chunkMeta, meta)
	w.chunks = append(w.chunks, chunk.Encode())
}

// CopyChunks starts a row group with the chunks of one of f's, byte for byte.
// Bloom filters of known length go in front of it. Page indexes are dropped.
func (w *Writer) CopyChunks(ctx context.Context, f *File, part, threads int) {
	chunks := make([]chunk, len(f.tree.leaves))
	var encoded [][]byte
	guard.Check(guard.Decode(func() { encoded = f.chunks(part) }))
	for i, l := range f.tree.leaves {
		guard.DecodeColumn(l.path[0], func() { chunks[i] = f.chunk(encoded[i], l, f.Rows(part)) })
	}
	for i, c := range chunks {
		offset, length := c.meta.Int(metaBloomOffset), c.meta.Int(metaBloomLength)
		if offset <= 0 || length <= 0 || length > f.end-offset {
			chunks[i].meta = c.meta.Without(metaBloomOffset, metaBloomLength)
			continue
		}
		chunks[i].meta = c.meta.WithI64(metaBloomOffset, w.out.Offset())
		w.out.Copy(f.data, offset, length)
	}
	var spans []blob.Span
	offset := w.out.Offset()
	for _, c := range chunks {
		meta := c.meta.Without(metaIndexPage, metaDictionaryPage)
		shift := offset - c.start
		meta = meta.WithI64(metaDataPage, c.meta.Int(metaDataPage)+shift)
		if c.meta.Int(metaDictionaryPage) == c.start {
			meta = meta.WithI64(metaDictionaryPage, c.start+shift)
		}
		w.addChunk(meta)
		spans = append(spans, blob.Span{Start: c.start, End: c.end})
		offset += max(0, c.end-c.start)
	}
	w.out.CopySpans(ctx, f.data, spans, threads)
	w.group = thrift.MustParse(f.groups[part].encoded).Only(groupSorting)
}

// WriteGroup writes g's chunks, after any from CopyChunks, and ends the row group.
func (w *Writer) WriteGroup(g *Group) {
	for _, c := range g.chunks {
		w.addChunk(c.metadata(w.out.Offset()).WithI32(metaCodec, g.codec))
		for _, page := range c.pages {
			w.out.Copy(g.log, page.offset, page.size)
		}
	}
	group := w.group.WithList(groupChunks, thrift.Nested, w.chunks...).WithI64(groupRows, g.rows)
	group = group.WithI64(groupOffset, w.start).WithI64(groupSize, w.size).WithI64(groupStored, w.stored)
	appendTo(w.listed, group.Encode())
	w.groups, w.rows = w.groups+1, w.rows+g.rows
	w.group, w.chunks, w.size, w.stored = nil, w.chunks[:0], 0, 0
}

// metadata describes a chunk that will start at an offset.
func (c *encodedChunk) metadata(start int64) thrift.Struct {
	path := make([][]byte, len(c.leaf.path))
	for i, name := range c.leaf.path {
		path[i] = thrift.EncodeText(name)
	}
	var meta thrift.Struct
	encodings := [][]byte{thrift.EncodeInt(encodingPlain), thrift.EncodeInt(encodingRLE)}
	if c.hasDictionary {
		meta, start = meta.WithI64(metaDictionaryPage, start), start+c.pages[0].size
		encodings = append(encodings, thrift.EncodeInt(encodingDictionary))
	}
	return meta.WithI32(metaType, c.leaf.physical).WithList(metaEncodings, thrift.I32, encodings...).
		WithList(metaPath, thrift.Binary, path...).WithI64(metaValues, c.entries).
		WithI64(metaSize, c.size).WithI64(metaStored, c.stored).
		WithI64(metaDataPage, start).WithStruct(metaStatistics, c.statistics())
}

// Close writes the footer.
func (w *Writer) Close() {
	before, after := w.layout.footer.WithI64(fileRows, w.rows).EncodeAround(fileGroups, w.groups)
	length := int64(len(before)+len(after)) + w.listed.Size()
	if length > math.MaxInt32 {
		guard.Fail("the Parquet footer would exceed 2 GiB; write one output for each input with --out-dir")
	}
	w.out.Add(before)
	w.out.Copy(w.listed, 0, w.listed.Size())
	w.out.Add(append(binary.LittleEndian.AppendUint32(after, uint32(length)), magic...))
}
