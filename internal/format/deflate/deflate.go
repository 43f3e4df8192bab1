// Package deflate is a fast DEFLATE (RFC 1951) encoder for the text of tables.
//
// In a column of numbers a short match costs as many bits as the digits that it
// replaces, so searching at every byte is wasted. The encoder looks for long
// matches, and only where fields and words make them likely; see match.go. It
// turns the text into a flat list of symbols, makes Huffman codes from a sample
// of them, and packs them in a loop without branches. The hot loops have an
// assembly form for amd64 and a portable twin that gives the same bytes.
package deflate

import (
	"encoding/binary"

	"github.com/qscan/qscan/internal/format/deflate/rfc1951"
)

const (
	// maxText is the longest text that Append takes.
	maxText = 1<<16 - 1
	// Memory is an upper bound on the bytes that an Encoder holds.
	Memory = 400 << 10

	storedOverhead = 5

	sampleRuns      = 32
	sampleRunLength = 128
	// minSampled is the fewest symbols for which sampling is worth its loss.
	minSampled = 4 * sampleRuns * sampleRunLength
)

// Encoder compresses texts independently of each other. The zero value is ready
// for use. It is not safe for concurrent use.
type Encoder struct {
	matcher matcher
	book    codebook
	writer  bitWriter
}

// Append appends text to dst as a whole DEFLATE stream, which is at most five
// bytes longer than the text and depends on nothing else. It panics if the text
// is longer than maxText.
func (e *Encoder) Append(dst, text []byte) []byte {
	if len(text) > maxText {
		panic("deflate: text longer than maxText")
	}
	symbols := e.matcher.parse(text)
	if len(symbols) < minSampled || !e.pack(symbols, sampleCounts(symbols, new(symbolCounts))) {
		e.pack(symbols, new(symbolCounts).add(symbols))
	}
	if packed := e.writer.bytes(); len(packed) < len(text)+storedOverhead {
		return append(dst, packed...)
	}
	dst = append(dst, 1|rfc1951.Stored<<1)
	dst = binary.LittleEndian.AppendUint16(dst, uint16(len(text)))
	dst = binary.LittleEndian.AppendUint16(dst, ^uint16(len(text)))
	return append(dst, text...)
}

// pack writes symbols as a final dynamic block. It returns false if one of them
// has no count, and so no code.
func (e *Encoder) pack(symbols []uint16, counts *symbolCounts) bool {
	e.writer.reset()
	e.writer.write(1|rfc1951.Dynamic<<1, 3)
	e.book.build(counts, &e.writer)
	return packSymbols(&e.writer, &e.book, symbols)
}

type symbolCounts [symbolLimit]uint32

func (c *symbolCounts) add(symbols []uint16) *symbolCounts {
	for _, s := range symbols {
		c[s%symbolLimit]++
	}
	return c
}

// sampleCounts counts runs of symbols from all over the list, and makes sure of
// a count for every symbol that ASCII text can need.
func sampleCounts(symbols []uint16, c *symbolCounts) *symbolCounts {
	stride := len(symbols) / sampleRuns
	for run := range sampleRuns {
		c.add(symbols[run*stride:][:sampleRunLength])
	}
	for _, s := range expectedSymbols {
		c[s] = max(c[s], 1)
	}
	return c
}
