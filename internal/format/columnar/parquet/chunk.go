package parquet

import (
	"bytes"
	"hash/crc32"
	"io"
	"math/bits"
	"slices"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/blob"
	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/format/columnar/thrift"
	"github.com/qscan/qscan/internal/sys/mem"
)

const (
	maxPageHeader = 16 << 20
	repAhead      = 256 // repetition levels decoded at a time
)

// chunkReader reads the pages of one column chunk.
type chunkReader struct {
	leaf      *leaf
	file      io.ReaderAt
	allowance *guard.Allowance
	codec     blob.Codec
	at, end   int64 // the pages not yet read
	unread    int64 // the entries in them, by the footer

	page, levels *blob.Buffer
	inPage       int64 // entries of the page not yet returned
	defs, reps   hybrid[byte]
	ahead        []byte // repetition levels decoded but not yet returned
	aheadBuffer  []byte
	values       decoder // made when first needed, as a page of nulls may hold nothing
	newValues    func() decoder
	encoding     int64 // of the page's values
	discarded    batch.Pacer

	dictionary   *batch.Column
	indices      []uint32
	keepsIndices bool // in place of their values, while a batch has no others
	previous     []byte
	streams      []blob.Cursor
}

func newChunkReader(file io.ReaderAt, c chunk, l *leaf, loader *blob.Loader) *chunkReader {
	loader.Allowance.Spend(1536, "the list of columns")
	return &chunkReader{
		leaf: l, file: file, allowance: loader.Allowance, codec: c.codec(),
		at: c.start, end: c.end, unread: c.meta.Int(metaValues), page: loader.NewBuffer(), levels: loader.NewBuffer(),
	}
}

// readSpans replaces s with the rows of some spans.
func (r *chunkReader) readSpans(s *Stripe, spans []span, scratch *Stripe) {
	s.reset()
	for _, span := range spans {
		r.skip(span.skip, scratch)
		r.read(s, span.rows)
	}
	if len(s.Values.Indices) < len(s.Def) { // some are null
		r.resolve(&s.Values)
	}
	s.Values.Dictionary = r.dictionary
}

// read appends the next rows to s.
func (r *chunkReader) read(s *Stripe, rows int) {
	if r.leaf.maxRep > 0 {
		r.readRepeated(s, rows)
		return
	}
	for rows > 0 {
		if !r.more() {
			guard.Damaged("it has fewer rows than the footer declares")
		}
		n := int(min(int64(rows), r.inPage))
		r.readEntries(s, n)
		rows -= n
	}
}

// readRepeated reads up to the entry that starts the row after the last one
// wanted. A row may continue on the next page.
func (r *chunkReader) readRepeated(s *Stripe, rows int) {
	for r.more() {
		if len(r.ahead) == 0 {
			r.aheadBuffer = r.aheadBuffer[:0]
			r.ahead = guard.Extend(r.allowance, &r.aheadBuffer, int(min(r.inPage, repAhead)))
			r.reps.read(r.ahead)
			if slices.Max(r.ahead) > r.leaf.maxRep || len(s.Rep) == 0 && r.ahead[0] != 0 {
				guard.Damaged("a repetition level is out of range")
			}
		}
		n := 0
		for ; n < len(r.ahead) && (r.ahead[n] != 0 || rows > 0); n++ {
			if r.ahead[n] == 0 {
				rows--
			}
		}
		copy(guard.Extend(r.allowance, &s.Rep, n), r.ahead)
		r.readEntries(s, n)
		r.ahead = r.ahead[n:]
		if len(r.ahead) > 0 {
			break
		}
	}
	if rows > 0 {
		guard.Damaged("it has fewer rows than the footer declares")
	}
}

// readEntries appends the definition levels and values of n entries of the page.
func (r *chunkReader) readEntries(s *Stripe, n int) {
	if present := r.readLevels(s, n); present > 0 {
		if !usesDictionary(r.encoding) {
			r.resolve(&s.Values)
		}
		r.values(&s.Values, present)
	}
}

// resolve replaces any indices that were kept with their values.
func (r *chunkReader) resolve(c *batch.Column) {
	if len(c.Indices) > 0 {
		r.appendEntries(c, c.Indices)
		c.Indices = c.Indices[:0]
	}
}

// appendEntries appends entries of a dictionary of variable width.
func (r *chunkReader) appendEntries(dst *batch.Column, indices []uint32) {
	entries, offsets := r.dictionary.Data, r.dictionary.Offsets
	start := len(dst.Data)
	end, ends := start, guard.Extend(r.allowance, &dst.Offsets, len(indices))
	for i, index := range indices {
		end += int(offsets[index+1] - offsets[index])
		ends[i] = int32(end)
	}
	guard.Extend(r.allowance, &dst.Data, end-start)
	data := dst.Data[:start]
	for _, index := range indices {
		data = mem.AppendShort(data, entries[offsets[index]:offsets[index+1]])
	}
}

// readLevels appends the definition levels of n entries of the page. It returns how many have a
// value, and makes r.values ready for those.
func (r *chunkReader) readLevels(s *Stripe, n int) int {
	r.inPage -= int64(n)
	defs, present := guard.Extend(r.allowance, &s.Def, n), n
	if r.leaf.maxDef == 0 {
		clear(defs)
	} else {
		r.defs.read(defs)
		present = bytes.Count(defs, []byte{r.leaf.maxDef})
		if present < n && slices.Max(defs) > r.leaf.maxDef {
			guard.Damaged("a definition level is out of range")
		}
	}
	if present > 0 && r.values == nil {
		r.values = r.newValues()
	}
	return present
}

// more reports whether entries remain, and makes a page with some current.
func (r *chunkReader) more() bool {
	for r.inPage == 0 && r.unread > 0 {
		r.nextPage(0)
	}
	return r.inPage > 0
}

// nextPage starts a page, unless all its entries are among so many unwanted ones. It then returns their number.
func (r *chunkReader) nextPage(unwanted int64) (skipped int64) {
	header := r.readHeader()
	stored, size := header.Int(pageStored), header.Int(pageSize)
	body := blob.Blob{File: r.file, Offset: r.at, Stored: stored, Size: size, Codec: r.codec}
	if body.Stored < 0 || body.Stored > r.end-r.at || r.codec == blob.None && body.Size != body.Stored {
		guard.Damaged("the page at byte %d has an impossible size", r.at)
	}
	r.at += body.Stored
	count, encoding := entriesOf(header)
	if count > 0 && count <= min(unwanted, r.unread) && standsAlone(encoding) {
		r.unread -= count
		return count
	}
	if header.Has(pageCRC) {
		r.checkCRC(body, uint32(header.Int(pageCRC)))
	}
	switch header.Int(pageType) {
	case dictionaryPage:
		r.readDictionary(header.Struct(pageDictionary), body)
	case dataPageV1:
		r.startV1(header.Struct(pageV1), body)
	case dataPageV2:
		r.startV2(header.Struct(pageV2), body)
	}
	return 0
}

// entriesOf returns a count of 0 for all but data pages.
func entriesOf(header thrift.Struct) (count, encoding int64) {
	switch header.Int(pageType) {
	case dataPageV1:
		return header.Struct(pageV1).Int(v1Values), header.Struct(pageV1).Int(v1Encoding)
	case dataPageV2:
		return header.Struct(pageV2).Int(v2Values), header.Struct(pageV2).Int(v2Encoding)
	}
	return 0, 0
}

// readHeader tries ever more bytes, since a header does not give its length.
func (r *chunkReader) readHeader() thrift.Struct {
	if r.at == r.end {
		guard.Damaged("its pages have fewer values than the footer declares")
	}
	for size := int64(256); ; size *= 16 {
		size = min(size, r.end-r.at)
		r.allowance.Spend(size, "a page header")
		r.allowance.Refund(size)
		encoded := make([]byte, size)
		blob.ReadAt(r.file, encoded, r.at)
		if header, n := thrift.Parse(encoded); n > 0 && header.Has(pageStored) {
			r.at += int64(n)
			return header
		}
		if size == r.end-r.at || size >= min(maxPageHeader, r.allowance.Left()/16) {
			guard.Damaged("the page header at byte %d cannot be parsed", r.at)
		}
	}
}

func (r *chunkReader) checkCRC(body blob.Blob, want uint32) {
	r.levels.Reset(blob.Plain(r.file, body.Offset, body.Stored))
	var sum uint32
	for in := r.levels.Cursor(0); in.Offset() < body.Stored; {
		sum = crc32.Update(sum, crc32.IEEETable, in.TakeSome())
	}
	r.levels.Release()
	if sum != want {
		guard.Damaged("the page at byte %d fails its checksum", body.Offset)
	}
}

func (r *chunkReader) readDictionary(header thrift.Struct, body blob.Blob) {
	count, encoding := header.Int(v1Values), header.Int(v1Encoding)
	isPlain := encoding == encodingPlain || encoding == encodingPlainDictionary
	if r.dictionary != nil || count < 0 || count > max(body.Size, 2) || !isPlain {
		guard.Damaged("the dictionary at byte %d has an impossible header", body.Offset)
	}
	r.page.Reset(body)
	r.dictionary = &batch.Column{Offsets: []int32{0}}
	batch.Fill(guard.Extend(r.allowance, &r.dictionary.Valid, int(count)), 1)
	if r.leaf.width < 0 { // at its final size, as growing would waste a third
		guard.Extend(r.allowance, &r.dictionary.Data, int(body.Size-4*count))
		r.dictionary.Data = r.dictionary.Data[:0]
	}
	r.plainDecoder(r.page.Cursor(0))(r.dictionary, int(count))
	r.page.Release()
}

func (r *chunkReader) startV1(header thrift.Struct, body blob.Blob) {
	r.page.Reset(body)
	count, in := header.Int(v1Values), r.page.Cursor(0)
	start := func(levels *hybrid[byte], limit byte, encodingField int) {
		if limit == 0 {
			return
		}
		if header.Int(encodingField) != encodingRLE {
			guard.Fail("levels that are not RLE-encoded are not supported; write the file with a current tool")
		}
		length := int64(batch.Unsigned(in.Take(4)))
		levels.reset(r.page.Cursor(in.Offset()), bits.Len8(limit), count)
		in.Skip(length)
	}
	start(&r.reps, r.leaf.maxRep, v1RepEncoding)
	start(&r.defs, r.leaf.maxDef, v1DefEncoding)
	r.startValues(header.Int(v1Encoding), in, count)
}

// startV2 starts a page whose levels come before its compressed part.
func (r *chunkReader) startV2(header thrift.Struct, body blob.Blob) {
	count := header.Int(v2Values)
	repLength := header.Int(v2RepLength)
	defLength := header.Int(v2DefLength)
	if repLength < 0 || defLength < 0 || repLength > body.Stored || defLength > body.Stored-repLength {
		guard.Damaged("the levels at byte %d have an impossible size", body.Offset)
	}
	length := repLength + defLength
	r.levels.Reset(blob.Plain(r.file, body.Offset, length))
	r.reps.reset(r.levels.Cursor(0), bits.Len8(r.leaf.maxRep), count)
	r.defs.reset(r.levels.Cursor(repLength), bits.Len8(r.leaf.maxDef), count)
	body.Offset += length
	body.Stored -= length
	body.Size -= length
	if header.Has(v2Compressed) && !header.Bool(v2Compressed) {
		body.Codec = blob.None
	}
	r.page.Reset(body)
	r.startValues(header.Int(v2Encoding), r.page.Cursor(0), count)
}

func (r *chunkReader) startValues(encoding int64, in blob.Cursor, count int64) {
	if count < 0 || count > r.unread {
		guard.Damaged("its pages have more values than the footer declares")
	}
	r.inPage, r.unread, r.values = count, r.unread-count, nil
	r.encoding = encoding
	r.newValues = func() decoder { return r.newDecoder(encoding, in, count) }
}
