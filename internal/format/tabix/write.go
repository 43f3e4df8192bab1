package tabix

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"

	"github.com/qscan/qscan/internal/format/codec"
	"github.com/qscan/qscan/internal/store/fsys"
	"github.com/qscan/qscan/internal/store/spill"
)

// The suffixes that the two kinds of index add to the name of their file.
const TBI, CSI = ".tbi", ".csi"

// FitsTBI reports whether all rows end within the 2^29 bases that TBI can address.
func (b *Builder) FitsTBI() bool { return b.depth() == tbiDepth }

func (b *Builder) depth() int64 {
	depth := int64(tbiDepth)
	for b.longest >= 1<<(leafShift+3*depth) && depth < maxDepth {
		depth++
	}
	return depth
}

// Write writes the index, after Finish. The kind is TBI, if that fits, or CSI.
func (b *Builder) Write(out io.Writer, kind string) error {
	encoder, err := codec.NewEncoder(codec.BGZF, -1)
	if err != nil {
		return err
	}
	w := &indexWriter{out: bufio.NewWriterSize(&compressor{out: out, encoder: encoder}, 0xff00), depth: b.depth()}
	w.isCSI = kind == CSI
	if err := b.writeHeader(w); err != nil {
		return err
	}
	bins := spill.NewCursor(b.bins.All(), 256)
	for chromosomes := spill.NewCursor(b.chromosomes.finished.All(), 256); !chromosomes.Done(); {
		c, err := chromosomes.Next()
		if err == nil {
			err = w.chromosome(c, bins)
		}
		if err != nil {
			return err
		}
	}
	w.longs(0) // rows without a place
	if err := w.out.Flush(); err != nil {
		return err
	}
	return fsys.WriteAll(out, codec.Trailer(codec.BGZF))
}

// declaredLayout returns the format, the three columns, the mark of a comment and the lines to skip.
func (b *Builder) declaredLayout() []int64 {
	const generic, vcf, fromZero = 0, 2, 1 << 16
	l := b.layout
	if l.isVCF {
		return []int64{vcf, 1, 2, 0, '#', 0}
	}
	format := int64(generic)
	if l.countsFromZero {
		format |= fromZero
	}
	if b.badEndLine > 0 {
		l.End = l.Position
	}
	return []int64{format, int64(l.Chromosome + 1), int64(l.Position + 1), int64(l.End + 1), '#', b.headLines}
}

func (b *Builder) writeHeader(w *indexWriter) error {
	layout, names, count := b.declaredLayout(), b.chromosomes.names, b.chromosomes.finished.Len()
	if w.isCSI {
		w.text("CSI\x01")
		w.ints(leafShift, w.depth, 4*int64(len(layout)+1)+names.Size())
	} else {
		w.text("TBI\x01")
		w.ints(count)
	}
	w.ints(append(layout, names.Size())...)
	_, err := w.out.ReadFrom(io.NewSectionReader(names, 0, names.Size()))
	if w.isCSI {
		w.ints(count)
	}
	return err
}

// An indexWriter leaves errors to out, whose Flush reports the first.
type indexWriter struct {
	out   *bufio.Writer
	isCSI bool
	depth int64
	// windows is TBI's linear index: for each leaf, an offset before which no row reaches it.
	windows []uint64
}

func (w *indexWriter) chromosome(c chromosome, bins *spill.Cursor[bin]) error {
	w.windows = w.windows[:0]
	w.ints(c.bins + 1)
	for range c.bins {
		b, err := bins.Next()
		if err != nil {
			return err
		}
		w.bin(firstOfLevel(w.depth-b.height)+b.number, b.begin, b.end)
		if !w.isCSI {
			w.cover(b)
		}
	}
	w.bin(firstOfLevel(w.depth+1)+1, c.begin, c.end, uint64(c.rows), 0) // the pseudo-bin of totals
	if w.isCSI {
		return nil
	}
	for i := len(w.windows) - 2; i >= 0; i-- {
		w.windows[i] = min(w.windows[i], w.windows[i+1])
	}
	w.ints(int64(len(w.windows)))
	w.longs(w.windows...)
	return nil
}

func firstOfLevel(level int64) int64 { return (1<<(3*level) - 1) / 7 }

// cover notes a bin in its last window, from which its offset later spreads to the left.
func (w *indexWriter) cover(b bin) {
	last := int((b.number+1)<<(3*b.height)) - 1
	for len(w.windows) <= last {
		w.windows = append(w.windows, math.MaxUint64)
	}
	w.windows[last] = min(w.windows[last], b.begin)
}

func (w *indexWriter) bin(id int64, pairs ...uint64) {
	w.ints(id)
	if w.isCSI {
		w.longs(0) // a lower bound of the offsets of overlapping rows
	}
	w.ints(int64(len(pairs) / 2))
	w.longs(pairs...)
}

func (w *indexWriter) text(s string) { _, _ = w.out.WriteString(s) }

func (w *indexWriter) ints(values ...int64) {
	for _, v := range values {
		_, _ = w.out.Write(binary.LittleEndian.AppendUint32(w.out.AvailableBuffer(), uint32(v)))
	}
}

func (w *indexWriter) longs(values ...uint64) {
	for _, v := range values {
		_, _ = w.out.Write(binary.LittleEndian.AppendUint64(w.out.AvailableBuffer(), v))
	}
}

type compressor struct {
	out     io.Writer
	encoder *codec.Encoder
	blocks  []byte
}

func (c *compressor) Write(text []byte) (int, error) {
	c.blocks = c.encoder.Append(c.blocks[:0], text)
	return len(text), fsys.WriteAll(c.out, c.blocks)
}
