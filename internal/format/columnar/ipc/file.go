// Package ipc reads and writes Arrow's IPC file and stream formats.
//
// The Arrow library decodes schemas and writes everything. Record batches are
// read here, in slices: the library loads all columns of a batch at once, and
// a batch can be the whole table.
package ipc

import (
	"bytes"
	"io"
	"math"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/blob"
	"github.com/qscan/qscan/internal/format/columnar/guard"
)

const (
	magic        = "ARROW1"
	continuation = math.MaxUint32
	blockSize    = 24 // of an entry in a file's footer
	maxPadding   = 64
	partRows     = 1 << 17 // batches are gathered into parts of at least this many
)

// File is an open IPC file or stream.
type File struct {
	data            io.ReaderAt
	end             int64 // of the messages
	schema          batch.Schema
	dictionaryIDs   map[*batch.Field]int64
	dictionaries    map[int64][]dictionaryMessage
	isStream        bool
	allowMissingEnd bool   // of a stream, whose end marker the format makes optional
	blocks          []byte // a file's list of record batches
	parts           []part
}

// part is a run of record batches. A position is an offset in a stream, and
// an offset into blocks in a file.
type part struct{ position, rows int64 }

type dictionaryMessage struct {
	offset  int64
	isDelta bool
}

// Open reads the schema, and the header of every message. It fails through
// package guard.
func Open(data io.ReaderAt, size int64, isStream, allowMissingEnd bool, allowance *guard.Allowance) *File {
	f := &File{
		data: data, end: size, isStream: isStream, allowMissingEnd: allowMissingEnd,
		dictionaryIDs: map[*batch.Field]int64{}, dictionaries: map[int64][]dictionaryMessage{},
	}
	var buffer []byte
	if isStream {
		f.indexStream(allowance, &buffer)
	} else {
		f.indexFile(allowance, &buffer)
	}
	return f
}

// Schema describes the columns.
func (f *File) Schema() batch.Schema { return f.schema }

// Parts counts the runs of rows that can be read independently.
func (f *File) Parts() int { return len(f.parts) }

// Rows counts the rows of a part.
func (f *File) Rows(part int) int64 { return f.parts[part].rows }

func (f *File) setSchema(schema table, allowance *guard.Allowance) {
	f.schema = decodeSchema(schema, allowance)
	collectDictionaryIDs(f.dictionaryIDs, f.schema.Fields, schema, schemaFields)
}

func (f *File) indexStream(allowance *guard.Allowance, buffer *[]byte) {
	m := f.message(0, allowance, buffer)
	f.setSchema(m.expect(kindSchema), allowance)
	for m = f.message(m.end, allowance, buffer); m.header.present(); m = f.message(m.end, allowance, buffer) {
		if m.kind == kindDictionary {
			f.addDictionary(m, allowance)
		} else {
			f.addBatch(m, m.offset, allowance)
		}
	}
	if m.end != f.end {
		guard.Fail("%d bytes follow the end of the Arrow stream; give each stream as a file of its own", f.end-m.end)
	}
}

func (f *File) indexFile(allowance *guard.Allowance, buffer *[]byte) {
	var tail [4 + len(magic)]byte
	const head = 8
	f.end -= int64(len(tail))
	if f.end >= head {
		blob.ReadAt(f.data, tail[:], f.end)
	}
	if !bytes.HasSuffix(tail[:], []byte(magic)) {
		guard.Truncated("it does not end with Arrow's footer")
	}
	size := int64(batch.Unsigned(tail[:4]))
	f.end -= size
	if f.end < head {
		guard.Damaged("its footer is larger than the file, which may be truncated")
	}
	allowance.Spend(size, "the footer")
	raw := make([]byte, size)
	blob.ReadAt(f.data, raw, f.end)
	footer := rootTable(raw)
	f.setSchema(footer.table(footerSchema), allowance)
	dictionaries := footer.vector(footerDictionaries, blockSize)
	for at := 0; at < len(dictionaries); at += blockSize {
		f.addDictionary(f.block(dictionaries[at:], allowance, buffer), allowance)
	}
	f.blocks = footer.vector(footerBatches, blockSize)
	for at := 0; at < len(f.blocks); at += blockSize {
		f.addBatch(f.block(f.blocks[at:], allowance, buffer), int64(at), allowance)
	}
}

func (f *File) addDictionary(m message, allowance *guard.Allowance) {
	header := m.expect(kindDictionary)
	id := header.int(dictionaryID, 8)
	allowance.Spend(64, "the list of dictionaries")
	f.dictionaries[id] = append(f.dictionaries[id], dictionaryMessage{m.offset, header.int(dictionaryIsDelta, 1) != 0})
}

func (f *File) addBatch(m message, position int64, allowance *guard.Allowance) {
	header := m.expect(kindBatch)
	rows, nodes := header.int(batchLength, 8), header.vector(batchNodes, 16)
	firstDiffers := len(nodes) > 0 && batch.Signed(nodes[:8]) != rows
	if rows < 0 || rows > 1<<40 || len(nodes) < 16*len(f.schema.Fields) || firstDiffers {
		guard.Damaged("a record batch and its columns differ in length")
	}
	if rows == 0 {
		return
	}
	if len(f.parts) == 0 || f.parts[len(f.parts)-1].rows >= partRows {
		guard.Extend(allowance, &f.parts, 1)[0] = part{position: position}
	}
	f.parts[len(f.parts)-1].rows += rows
}

// nextBatch reads the first record batch from *position on, and moves past it.
func (f *File) nextBatch(position *int64, allowance *guard.Allowance, buffer *[]byte) message {
	if !f.isStream {
		*position += blockSize
		return f.block(f.blocks[*position-blockSize:], allowance, buffer)
	}
	for {
		m := f.message(*position, allowance, buffer)
		*position = m.end
		if m.kind != kindDictionary {
			return m
		}
	}
}

// message is a message's metadata, and the bounds of its body.
type message struct {
	kind, version     int64
	root              table
	header            table // absent in the marker that ends a stream
	offset, body, end int64
}

func (m message) expect(kind int64) table {
	if m.kind != kind || !m.header.present() {
		guard.Damaged("the message at byte %d is not of the kind expected", m.offset)
	}
	return m.header
}

// block reads the message that an entry of the footer points to.
func (f *File) block(entry []byte, allowance *guard.Allowance, buffer *[]byte) message {
	m := f.message(batch.Signed(entry[:8]), allowance, buffer)
	if m.body-m.offset != batch.Signed(entry[8:12]) {
		guard.Damaged("the footer disagrees with the message at byte %d", m.offset)
	}
	return m
}

// message reads the message at an offset. Its header is kept in *buffer.
func (f *File) message(offset int64, allowance *guard.Allowance, buffer *[]byte) message {
	m := message{offset: offset, end: offset}
	if f.isStream && f.allowMissingEnd && offset == f.end {
		return m
	}
	advance := func(n int64) int64 {
		switch {
		case n < 0 || offset < 0 || !f.isStream && n > f.end-m.end:
			guard.Damaged("the message at byte %d has an impossible size", offset)
		case offset == f.end:
			const remedy = "if it is known to be whole, give --allow-missing-eof"
			guard.Truncated("the Arrow stream lacks its end marker; " + remedy)
		case n > f.end-m.end:
			guard.Truncated("it ends inside an Arrow message")
		}
		m.end += n
		return m.end - n
	}
	var word [4]byte
	blob.ReadAt(f.data, word[:], advance(4))
	if batch.Unsigned(word[:]) == continuation { // absent before Arrow 0.15
		blob.ReadAt(f.data, word[:], advance(4))
	}
	size := batch.Signed(word[:])
	if size == 0 {
		return m
	}
	start := advance(size)
	*buffer = (*buffer)[:0]
	blob.ReadAt(f.data, guard.Extend(allowance, buffer, int(size)), start)
	root := rootTable(*buffer)
	m.root = root
	m.kind = root.int(messageKind, 1)
	m.version = root.int(messageVersion, 2)
	m.header = root.table(messageHeader)
	if m.version < versionV4 || !m.header.present() {
		guard.Damaged("the message at byte %d is empty, or older than Arrow 0.8", offset)
	}
	m.body = advance(root.int(messageBodyLength, 8))
	// A body declared too long could swallow the next message of a stream.
	if f.isStream && m.end-m.body-m.bytesUsed() > maxPadding {
		guard.Damaged("the message at byte %d is longer than its buffers", offset)
	}
	return m
}

// bytesUsed is where the last buffer of the body ends.
func (m message) bytesUsed() (used int64) {
	var records table
	switch m.kind {
	case kindBatch:
		records = m.header
	case kindDictionary:
		records = m.header.table(dictionaryData)
	}
	for buffers := records.vector(batchBuffers, 16); len(buffers) > 0; {
		used = max(used, takeInt(&buffers)+takeInt(&buffers))
	}
	return used
}
