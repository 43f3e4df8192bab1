// Package tabix indexes sorted, tab-separated BGZF text while it is written, as TBI or CSI.
package tabix

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"

	"github.com/qscan/qscan/internal/format/codec"
	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/message"
)

// The smallest bins are 2^14 bases wide, and those of each level above are 8 times wider.
const (
	leafShift = 14
	tbiDepth  = 5
	maxDepth  = 8
	maxEnd    = 1 << (leafShift + 3*maxDepth)
)

// A bin is a stretch of a chromosome, with the virtual offsets around all rows that fit in no
// smaller one. Leaves have the height 0, and number counts along the chromosome.
type bin struct {
	height, number int64
	begin, end     uint64
}

// A Builder gathers the index of one file. Rows are sorted, so each height has one open bin, and
// the finished ones can go to scratch space. It is not safe for concurrent use.
type Builder struct {
	layout      Layout
	headLines   int64
	chromosomes chromosomeList
	open        [maxDepth + 1]bin
	bins        *spill.Array[bin]
	quoted      delimited.Row

	size, lines      int64 // of the file so far
	longest          int64 // the largest end of any row
	midRow, afterGap bool
	// badEndLine is the first line whose end tabix could not use, or 0. The rows are then declared as
	// points, for which their bins still serve.
	badEndLine   int64
	startsAtZero bool
}

// LeastMemory is what a Builder should have for the buffers of its scratch files to be a small part.
const LeastMemory = 512 << 10

// NewBuilder returns a Builder that stays within memory bytes. The caller must close it.
func NewBuilder(layout Layout, space spill.Space, memory int64) *Builder {
	bins := spill.NewArray[bin](space, memory/4)
	return &Builder{layout: layout, chromosomes: newChromosomeList(space, memory/2), bins: bins}
}

// Close frees the memory and the scratch space.
func (b *Builder) Close() error { return errors.Join(b.bins.Close(), b.chromosomes.close()) }

// AddHead takes the text before the first row, and the BGZF blocks that hold it.
func (b *Builder) AddHead(text, blocks []byte) {
	b.size += int64(len(blocks))
	lines := int64(bytes.Count(text, []byte("\n")))
	b.lines += lines
	b.headLines += lines
}

// AddRows takes whole lines, and the BGZF blocks that hold them. The break of the last line may come
// with the next call.
func (b *Builder) AddRows(ctx context.Context, text, blocks []byte) error {
	place := cursor{blocks: blocks, start: b.size}
	b.size += int64(len(blocks))
	hasQuotes, rest := !b.layout.isVCF && bytes.IndexByte(text, '"') >= 0, text
	for line := range bytes.Lines(text) {
		begin := place.advance(0)
		end := place.advance(len(line))
		fromLine := rest
		rest = rest[len(line):]
		completesRow := b.midRow
		b.midRow = line[len(line)-1] != '\n'
		if completesRow {
			continue
		}
		b.lines++
		var err error
		if hasQuotes {
			err = b.checkQuotes(line, fromLine)
		}
		if err == nil {
			err = b.addLine(line, begin, end)
		}
		if errors.Is(err, errRepeat) {
			return b.Finish(ctx)
		}
		if err != nil {
			return atLine(b.lines, err)
		}
	}
	return nil
}

func atLine(line int64, err error) error {
	return fmt.Errorf("at line %d of the output, %w", line, err)
}

// errRepeat says that a chromosome has come before. Finish finds the first that has.
var errRepeat = errors.New("a chromosome is repeated")

func (b *Builder) addLine(line []byte, begin, end uint64) error {
	if line[0] == '#' || len(bytes.TrimSpace(line)) == 0 {
		b.afterGap = b.chromosomes.current.rows > 0
		return nil
	}
	if b.afterGap {
		return errors.New("a row follows a blank line or a comment, where tabix would stop; remove those between rows")
	}
	r, err := b.parse(line)
	if err == nil {
		err = b.moveTo(r, begin)
	}
	if err != nil {
		return err
	}
	c := &b.chromosomes.current
	c.rows++
	c.end = end
	c.lastPosition = r.position
	b.longest = max(b.longest, r.end)
	first, last := r.first>>leafShift, (r.end-1)>>leafShift
	height := int64(bits.Len64(uint64(first^last))+2) / 3
	open, number := &b.open[height], first>>(3*height)
	if open.end == 0 || open.number != number {
		err = b.finishBin(open)
		*open = bin{height: height, number: number, begin: begin}
	}
	open.end = end
	return err
}

// moveTo checks that a row is in order, and starts its chromosome if that is new.
func (b *Builder) moveTo(r row, begin uint64) error {
	list := &b.chromosomes
	if list.current.rows > 0 && list.currentName == string(r.chromosome) {
		if r.position < list.current.lastPosition {
			return b.unsorted(list.currentName, r.position, list.currentName, list.current.lastPosition)
		}
		return nil
	}
	if err := b.finishChromosome(); err != nil {
		return err
	}
	repeats, err := list.start(r, b.lines, begin)
	if err == nil && repeats {
		list.current.rows++
		return errRepeat
	}
	return err
}

func (b *Builder) unsorted(name string, position int64, nameBefore string, positionBefore int64) error {
	return fmt.Errorf("%s:%d follows %s:%d; the rows must be sorted by chromosome and position, "+
		"as by sort -k%d,%[5]d -k%d,%[6]dn below the header", message.Printable(name), position,
		message.Printable(nameBefore), positionBefore, b.layout.Chromosome+1, b.layout.Position+1)
}

// Finish follows the last row, and checks that each chromosome is in one stretch.
func (b *Builder) Finish(ctx context.Context) error {
	if err := b.finishChromosome(); err != nil {
		return err
	}
	list := &b.chromosomes
	repeat, err := list.firstRepeat(ctx)
	if repeat == nil || err != nil {
		return err
	}
	before, err := list.finished.All().At(repeat.number - 1)
	name, nameErr := list.nameOf(*repeat)
	nameBefore, beforeErr := list.nameOf(before)
	return cmp.Or(err, nameErr, beforeErr,
		atLine(repeat.line, b.unsorted(name, repeat.firstPosition, nameBefore, before.lastPosition)))
}

// Doubt says why queries may not find what the user expects, or returns "".
func (b *Builder) Doubt() string {
	switch {
	case b.badEndLine > 0:
		return fmt.Sprintf("is indexed by its starts alone, since the end on its line %d is not a whole number from "+
			"the start on; tabix will miss rows that only reach into a region, so mend or drop such rows", b.badEndLine)
	case b.startsAtZero:
		return "has an interval that starts at 0, but is indexed as counting from 1; if it is BED, name it .bed.gz"
	}
	return ""
}

func (b *Builder) finishChromosome() error {
	for i := range b.open {
		if err := b.finishBin(&b.open[i]); err != nil {
			return err
		}
	}
	return b.chromosomes.finish()
}

func (b *Builder) finishBin(open *bin) error {
	if open.end == 0 {
		return nil
	}
	b.chromosomes.current.bins++
	err := b.bins.Append(*open)
	*open = bin{}
	return err
}

// A cursor is a place in the text of some BGZF blocks, the first of which is at start in the file.
type cursor struct {
	blocks     []byte
	start      int64
	within     int
	size, text int // of the first block, or 0 until it is looked at
}

// advance moves over n bytes of text, and returns the virtual offset there.
func (c *cursor) advance(n int) uint64 {
	c.within += n
	for c.within >= c.text && len(c.blocks) > 0 {
		c.within -= c.text
		c.start += int64(c.size)
		c.blocks = c.blocks[c.size:]
		c.size, c.text = codec.FirstBlock(c.blocks)
	}
	return uint64(c.start)<<16 | uint64(c.within)
}
