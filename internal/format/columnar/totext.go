package columnar

import (
	"context"
	"fmt"
	"slices"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/format/digit"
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
	memory int64
}

// ReadText starts on the table. The caller closes the reader.
func (t *Table) ReadText(threads int, memory int64) *TextReader {
	return &TextReader{reader: t.newRowReader(threads, memory-memory/4, nil), memory: memory}
}

// Ready returns the part of the next rows and how many of them Take can give, or none at the end.
// A long row is alone, and is for AppendLong instead.
func (r *TextReader) Ready(ctx context.Context) (part, rows int, isLong bool, err error) {
	if r.taken == r.batch.rows {
		r.batch, err = r.reader.next(ctx)
		r.taken = 0
	}
	rows = r.batch.rows - r.taken
	for rows > 0 && textSize(r.reader.table.fields, r.batch.columns, r.taken, r.taken+rows, false) > textRowsBytes {
		if rows == 1 {
			return r.batch.part, 1, true, err
		}
		rows = (rows + 1) / 2
	}
	return r.batch.part, rows, false, err
}

// textSize estimates the length of rows [from, to) of columns as text.
func textSize(fields []*batch.Field, columns []*batch.Column, from, to int, named bool) (size int) {
	for i, c := range columns {
		f := fields[i]
		size += 2 * (to - from)
		if named {
			size += (to - from) * len(f.Name)
		}
		switch f.Shape {
		case batch.Fixed:
			size += (to - from) * f.Width
		case batch.Bytes:
			size += int(c.Offsets[to] - c.Offsets[from])
		case batch.List:
			size += textSize(f.Children, c.Children, int(c.Offsets[from]), int(c.Offsets[to]), false)
		case batch.Struct:
			size += textSize(f.Children, c.Children, from, to, true)
		}
	}
	return size
}

// AppendLong renders the long row that is Ready, as Rows.AppendText would, without a copy of its values.
// It fails unless the text fits three times beside the decoders: as it is, with its results, and compressed.
func (r *TextReader) AppendLong(text []byte, sep byte, na string) ([]byte, error) {
	table, size := r.reader.table, 0
	for i, c := range r.batch.columns {
		size += len(na) + 1
		if c.Valid[r.taken] == 1 {
			size += table.fields[i].TextBound(c, r.taken)
		}
	}
	need := 3 * int64(size)
	if left := r.memory - r.reader.held(); need > left {
		return nil, table.locate(r.batch.part, fmt.Errorf("a row of %d KiB needs %d KiB to be written as text, "+
			"but %d KiB is left for it; %w", size>>10, need>>10, left>>10, guard.ErrMemory))
	}
	mem.MakeRoom(need)
	rows := Rows{table: table, columns: r.batch.columns, styles: make([]cellStyle, len(table.fields))}
	rows.sep, rows.na = sep, na
	r.taken++
	return rows.appendRow(slices.Grow(text, size+digit.Room), r.taken-1), nil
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
