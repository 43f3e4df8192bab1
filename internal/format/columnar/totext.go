package columnar

import (
	"bytes"
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/sys/mem"
)

// textRowsBytes is about the most text that Rows are made for.
const textRowsBytes = 512 << 10

// TextHeader returns the column names as Rows.AppendText would write them, without a
// line ending.
func (t *Table) TextHeader(sep byte) []byte {
	var line []byte
	for i, f := range t.fields {
		if i > 0 {
			line = append(line, sep)
		}
		line = delimited.Dialect{Sep: sep}.AppendField(line, []byte(f.Name), false)
	}
	return line
}

// A TextReader hands out a table's rows in order, to be rendered as text side by side. It is not
// safe for concurrent use.
type TextReader struct {
	reader *rowReader
	batch  decoded
	taken  int // of its rows
	step   int // the most to hand out at once
}

// ReadText starts on the table. The caller closes the reader.
func (t *Table) ReadText(threads int, memory int64) *TextReader {
	// Unless only a few rows are rendered, decoding is less than half of the work.
	decoders := threads
	if !t.hasOnly {
		decoders = threads / 2
	}
	return &TextReader{reader: t.newRowReader(decoders, memory-memory/4, nil)}
}

// Ready returns the part of the next rows and how many of them Take can give, or none at the end.
func (r *TextReader) Ready(ctx context.Context) (part, rows int, err error) {
	if r.taken == r.batch.rows {
		r.batch, err = r.reader.next(ctx)
		r.taken = 0
		size := textSize(r.reader.table.fields, r.batch.columns, false)
		r.step = r.batch.rows/(1+size/textRowsBytes) + 1
	}
	return r.batch.part, min(r.step, r.batch.rows-r.taken), err
}

// textSize estimates the length of columns as text.
func textSize(fields []*batch.Field, columns []*batch.Column, named bool) (size int) {
	for i, c := range columns {
		f := fields[i]
		size += 2*c.Len() + len(c.Data) + textSize(f.Children, c.Children, f.Shape == batch.Struct)
		if named {
			size += c.Len() * len(f.Name)
		}
	}
	return size
}

// Take replaces dst with the next rows, which are Ready.
func (r *TextReader) Take(dst *Rows, rows int) {
	if table := r.reader.table; dst.table != table {
		*dst = Rows{table: table, columns: batch.NewColumns(table.fields)}
	}
	copyRows(dst.columns, dst.table.fields, r.batch.columns, r.taken, r.taken+rows)
	r.taken += rows
}

// Close frees the reader.
func (r *TextReader) Close() { r.reader.close() }

// Rows is some decoded rows, whose memory is reused.
type Rows struct {
	// Wanted, if set, marks the rows to render. The others become empty lines.
	Wanted []bool

	table   *Table
	columns []*batch.Column
	styles  []cellStyle
}

// AppendText renders the rows as lines separated by sep, a tab or a comma, with na for null. It
// appends the offset of each line feed to ends.
func (r *Rows) AppendText(text []byte, ends []uint32, sep byte, na string) ([]byte, []uint32) {
	fields := r.table.fields
	r.styles = mem.Resize(r.styles, len(fields))
	for i, f := range fields {
		r.styles[i] = styleOf(f, r.columns[i], sep, na, i == 0)
	}
	for row := range r.columns[0].Len() {
		if r.Wanted != nil && !r.Wanted[row] {
			ends = append(ends, uint32(len(text)))
			text = append(text, '\n')
			continue
		}
		for i, c := range r.columns {
			switch style := r.styles[i]; {
			case c.Valid[row] == 0:
				text = append(text, na...)
			case style == float64Cells:
				text = batch.AppendFloat64(text, math.Float64frombits(binary.LittleEndian.Uint64(c.Data[8*row:])))
			case style == int64Cells:
				text = batch.AppendInt64(text, int64(binary.LittleEndian.Uint64(c.Data[8*row:])))
			case style == plainStrings:
				text = mem.AppendShort(text, c.Bytes(-1, row))
			case style == plainCells:
				text = fields[i].AppendText(text, c, row)
			default:
				start := len(text)
				text = fields[i].AppendText(text, c, row)
				// Unquoted, the last two would read back as a null and as a comment.
				cell := text[start:]
				if hasSpecial(cell, sep) || string(cell) == na || i == 0 && bytes.HasPrefix(cell, []byte("#")) {
					text = quote(text, start)
				}
			}
			text = append(text, sep)
		}
		text[len(text)-1] = '\n'
		ends = append(ends, uint32(len(text)-1))
	}
	return text, ends
}

// A cellStyle is the quickest way to render a column of some Rows. Only anyCells may need quotes.
type cellStyle byte

const (
	anyCells cellStyle = iota
	plainCells
	plainStrings
	float64Cells
	int64Cells
)

func styleOf(f *batch.Field, c *batch.Column, sep byte, na string, isFirst bool) cellStyle {
	switch {
	case f.Value.ID() == arrow.FLOAT64:
		return float64Cells
	case f.Value.ID() == arrow.INT64:
		return int64Cells
	case !f.MayBeAnyText():
		return plainCells
	case !f.IsText(), isFirst && slices.Contains(c.Data, '#'), bytes.Contains(c.Data, []byte(na)):
		return anyCells
	}
	for _, special := range []byte{'"', sep, '\n', '\r'} {
		if bytes.IndexByte(c.Data, special) >= 0 {
			return anyCells
		}
	}
	return plainStrings
}

func hasSpecial(cell []byte, sep byte) bool {
	for _, b := range cell {
		if b <= ',' && (b == '"' || b == sep || b == '\n' || b == '\r') {
			return true
		}
	}
	return false
}

// quote puts text[start:] in double quotes, and doubles those within.
func quote(text []byte, start int) []byte {
	end := len(text)
	text = append(text, '"')
	for _, b := range text[start:end] {
		text = append(text, b)
		if b == '"' {
			text = append(text, b)
		}
	}
	return append(append(text[:start], text[end:]...), '"')
}
