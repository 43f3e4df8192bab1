package parquet

import (
	"math/bits"
	"slices"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/mem"
)

// A FlatGroup is a row group that many goroutines encode, a batch each. Its columns, the added ones
// too, are nullable int64, float64, string or binary.
//
// A batch passes through Pages.Number for each column, Pages.Encode, and Add. Number for one column
// and Add each take the batches in order, one at a time. All else may overlap.
type FlatGroup struct {
	group        Group
	dictionaries []flatDictionary
}

// NewFlatGroup starts a row group.
func (l *Layout) NewFlatGroup() *FlatGroup {
	g := &FlatGroup{group: Group{codec: codecSnappy}}
	for _, leaf := range l.tree.leaves {
		g.group.chunks = append(g.group.chunks, encodedChunk{leaf: leaf, bounds: newBounds()})
		g.dictionaries = append(g.dictionaries, newFlatDictionary(leaf.width, len(l.tree.leaves)))
	}
	return g
}

// Pages is a batch as one page for each column. Its zero value is ready to Reset.
type Pages struct {
	group   *FlatGroup
	columns []*batch.Column
	pages   []flatPage
	packer  packer
	encoded []byte
	dense   []byte
}

type flatPage struct {
	indices      []uint16 // of the values that are not null
	indexBits    int      // 0 if the page is PLAIN
	size, stored int64
	nulls        int64
	bounds       bounds
}

// Reset starts on a batch, which is not empty.
func (p *Pages) Reset(g *FlatGroup, columns []*batch.Column) {
	p.group, p.columns = g, columns
	p.pages = mem.Resize(p.pages, len(columns))
	p.packer.codec = g.group.codec
}

// Number looks a column's values up in its chunk's dictionary, if that is still open.
func (p *Pages) Number(column int) {
	page, d := &p.pages[column], &p.group.dictionaries[column]
	page.indexBits = 0
	if !d.closed {
		page.indices = d.number(page.indices[:0], p.columns[column])
	}
	if !d.closed {
		page.indexBits = max(bits.Len(uint(len(d.ends)-1)), 1)
	}
}

// Encode makes the pages.
func (p *Pages) Encode() {
	p.encoded = p.encoded[:0]
	for i, c := range p.columns {
		page, l := &p.pages[i], p.group.group.chunks[i].leaf
		page.nulls, page.bounds = int64(c.Nulls()), newBounds()
		var numbers []byte
		if l.width > 0 {
			numbers = p.withoutNulls(c, l.width)
			page.bounds.add(l, numbers)
		}
		raw := appendLevels(p.packer.raw[:0], c.Valid, 1)
		encoding := int64(encodingPlain)
		switch {
		case page.indexBits > 0:
			raw = appendPacked(append(raw, byte(page.indexBits)), page.indices, page.indexBits)
			encoding = encodingDictionary
		case l.width > 0:
			raw = append(raw, numbers...)
		default:
			raw = appendPlainStrings(raw, c)
		}
		p.packer.raw = raw
		packed := p.packer.dataPage(c.Len(), encoding, nil)
		page.size, page.stored = packed.size, packed.stored
		for _, part := range packed.parts {
			p.encoded = append(p.encoded, part...)
		}
	}
}

func (p *Pages) withoutNulls(c *batch.Column, width int) []byte {
	if c.Nulls() == 0 {
		return c.Data
	}
	p.dense = p.dense[:0]
	for row, valid := range c.Valid {
		if valid == 1 {
			p.dense = append(p.dense, c.Bytes(width, row)...)
		}
	}
	return p.dense
}

func appendPlainStrings(dst []byte, c *batch.Column) []byte {
	for row, valid := range c.Valid {
		if valid == 1 {
			dst = appendPlainBytes(dst, c.Bytes(-1, row))
		}
	}
	return dst
}

// Add stores the next batch's pages in a log, which is the same for the whole row group.
func (g *FlatGroup) Add(p *Pages, log *spill.Log) {
	offset, rows := log.Size(), int64(p.columns[0].Len())
	appendTo(log, p.encoded)
	g.group.log = log
	g.group.rows += rows
	for i, page := range p.pages {
		c := &g.group.chunks[i]
		c.pages = append(c.pages, extent{offset, page.stored})
		c.entries += rows
		c.nulls += page.nulls
		c.size += page.size
		c.stored += page.stored
		c.bounds.merge(page.bounds)
		c.hasDictionary = c.hasDictionary || page.indexBits > 0
		offset += page.stored
	}
}

// Finish ends a row group to which all its batches have been added.
func (g *FlatGroup) Finish() *Group {
	p := packer{codec: g.group.codec}
	for i, d := range g.dictionaries {
		if c := &g.group.chunks[i]; c.hasDictionary {
			c.pages = slices.Insert(c.pages, 0, g.group.store(c, p.dictionaryPage(len(d.ends), d.page)))
		}
	}
	g.dictionaries = nil
	return &g.group
}
