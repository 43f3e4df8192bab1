package columnar

import (
	"bytes"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/digit"
	"github.com/qscan/qscan/internal/sys/mem"
)

// Rows is some decoded rows, whose memory is reused.
type Rows struct {
	// Wanted, if set, marks the rows to render. The others become empty lines.
	Wanted []bool

	table   *Table
	columns []*batch.Column
	styles  []cellStyle
	shorts  []batch.Short // the cells of a few rows, column by column
	sep     byte
	na      string
}

// IsZero reports whether the Rows were never given any.
func (r *Rows) IsZero() bool { return r.table == nil }

// AppendText renders the rows as lines separated by sep, a tab or a comma, with na for null. It
// appends the offset of each line feed to ends.
func (r *Rows) AppendText(text []byte, ends []uint32, sep byte, na string) ([]byte, []uint32) {
	fields := r.table.fields
	r.styles = mem.Resize(r.styles, len(fields))
	for i, f := range fields {
		r.styles[i] = styleOf(f, r.columns[i], sep, na, i == 0)
	}
	r.sep, r.na = sep, na
	if r.Wanted == nil {
		return r.appendAll(text, ends)
	}
	for row, wanted := range r.Wanted[:r.columns[0].Len()] {
		if wanted {
			text = r.appendRow(text, row)
		} else {
			text = append(text, '\n')
		}
		ends = append(ends, uint32(len(text)-1))
	}
	return text, ends
}

// appendAll spells the cells of a few rows column by column, and then places them row by row.
func (r *Rows) appendAll(text []byte, ends []uint32) ([]byte, []uint32) {
	const cellsAtOnce = 1024
	rows, width := r.columns[0].Len(), len(r.columns)
	step := max(1, cellsAtOnce/width)
	r.shorts = mem.Resize(r.shorts, step*width)
	for from := 0; from < rows; from += step {
		to := min(from+step, rows)
		for column := range width {
			r.shorten(r.shorts[column*step:][:to-from], column, from)
		}
		for row := from; row < to; row++ {
			text = r.place(text, row, r.shorts[row-from:], step)
			ends = append(ends, uint32(len(text)-1))
		}
	}
	return text, ends
}

// shorten spells some cells of a column, from a row on.
func (r *Rows) shorten(shorts []batch.Short, column, from int) {
	c, to := r.columns[column], from+len(shorts)
	switch r.styles[column] {
	case float64Cells:
		batch.ShortFloats(shorts, mem.As[float64](c.Data)[from:to])
	case int64Cells:
		for i, v := range mem.As[int64](c.Data)[from:to] {
			shorts[i] = batch.ShortInt(v)
		}
	case plainStrings:
		for i := range shorts {
			shorts[i] = batch.ShortText(c.Bytes(-1, from+i))
		}
	default:
		clear(shorts)
	}
	if bytes.IndexByte(c.Valid[from:to], 0) < 0 {
		return
	}
	for i, valid := range c.Valid[from:to] {
		if valid == 0 {
			shorts[i] = batch.Short{}
		}
	}
}

// place appends a row, given those of its cells that are short, which lie stride apart.
func (r *Rows) place(text []byte, row int, shorts []batch.Short, stride int) []byte {
	sep := r.sep
	for column := range r.columns {
		short := shorts[column*stride]
		at, n := len(text), short.Len()
		if n == 0 || cap(text)-at < batch.ShortRoom {
			text = append(r.appendCell(text, column, row), sep)
			continue
		}
		room := (*[batch.ShortRoom]byte)(text[at : at+batch.ShortRoom])
		short.Put(room)
		room[n%batch.ShortRoom] = sep
		text = text[:at+n+1]
	}
	text[len(text)-1] = '\n'
	return text
}

func (r *Rows) appendRow(text []byte, row int) []byte {
	for column := range r.columns {
		text = append(r.appendCell(text, column, row), r.sep)
	}
	text[len(text)-1] = '\n'
	return text
}

func (r *Rows) appendCell(text []byte, column, row int) []byte {
	c, style, start := r.columns[column], r.styles[column], len(text)
	switch {
	case c.Valid[row] == 0:
		return append(text, r.na...)
	case style == float64Cells:
		return digit.AppendShortest(text, mem.As[float64](c.Data)[row])
	case style == plainStrings:
		return append(text, c.Bytes(-1, row)...)
	}
	text = r.table.fields[column].AppendText(text, c, row)
	// Unquoted, the last two would read back as a null and as a comment.
	cell := text[start:]
	if style == anyCells && (hasSpecial(cell, r.sep) || string(cell) == r.na || column == 0 && isComment(cell)) {
		return quote(text, start)
	}
	return text
}

func isComment(cell []byte) bool { return bytes.HasPrefix(cell, []byte("#")) }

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
	from := len(text)
	text = append(text, make([]byte, bytes.Count(text[start:], []byte{'"'})+2)...)
	to := len(text) - 1
	text[to] = '"'
	for _, b := range slices.Backward(text[start:from]) { // in place, since a cell may be very long
		to--
		text[to] = b
		if b == '"' {
			to--
			text[to] = b
		}
	}
	text[start] = '"'
	return text
}
