package columnar

import (
	"context"
	"fmt"
	"slices"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/blob"
	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/format/columnar/ipc"
	"github.com/qscan/qscan/internal/format/columnar/parquet"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/mem"
)

// tableFile is what the formats have in common.
type tableFile interface {
	Schema() batch.Schema
	Parts() int
	Rows(part int) int64
	Read(part int, columns []int, limits spill.Grant) batch.Reader
}

// Table is an open columnar file. It is safe for concurrent use: nothing in it changes after Open,
// and each read has its own buffers and scratch file.
type Table struct {
	name      string
	format    Format
	file      tableFile
	selected  tableFile // with the rows of Source.Only
	fields    []*batch.Field
	footprint int64
	space     spill.Space
}

// Open reads a file's schema and its list of row groups or record batches.
func Open(src Source, memory int64) (*Table, error) {
	t := &Table{name: src.Name, space: src.Space}
	err := guard.Decode(func() {
		head := make([]byte, min(src.Size, 64))
		blob.ReadAt(src.Data, head, 0)
		allowance := guard.NewAllowance(memory)
		t.format, _ = Detect(head)
		switch t.format {
		case Parquet:
			t.file = parquet.Open(src.Data, src.Size, allowance)
		case ArrowFile, ArrowStream:
			t.file = ipc.Open(src.Data, src.Size, t.format == ArrowStream, src.AllowMissingEnd, allowance)
		default:
			guard.Fail("the file is truncated, or is neither Parquet nor Arrow")
		}
		t.selected = t.file
		if file, ok := t.file.(*parquet.File); ok {
			t.selected = file.Only(src.Only)
		}
		t.file = addConstants(t.file, src.Constants)
		t.selected = addConstants(t.selected, src.Constants)
		t.fields, t.footprint = t.file.Schema().Fields, memory-allowance.Left()
		if len(t.fields) == 0 {
			guard.Fail("the table has no columns")
		}
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", src.Name, err)
	}
	return t, nil
}

// Format is the file's format.
func (t *Table) Format() Format { return t.format }

// Footprint estimates the heap bytes that the open table holds.
func (t *Table) Footprint() int64 { return t.footprint }

// Columns returns the names of the top-level columns.
func (t *Table) Columns() []string {
	names := make([]string, len(t.fields))
	for i, f := range t.fields {
		names[i] = f.Name
	}
	return names
}

// HoldsText reports whether a column's values may be any text.
func (t *Table) HoldsText(column int) bool { return t.fields[column].MayBeAnyText() }

// Parts counts the runs of rows that can be read independently: row groups,
// or runs of record batches. They are numbered in row order.
func (t *Table) Parts() int { return t.file.Parts() }

// Rows counts the rows.
func (t *Table) Rows() int64 {
	var rows int64
	for part := range t.Parts() {
		rows += t.file.Rows(part)
	}
	return rows
}

// locate adds the file and the place to an error from reading a part.
func (t *Table) locate(part int, err error) error {
	switch {
	case err == nil:
		return nil
	case t.format == Parquet:
		return fmt.Errorf("%s: row group %d: %w", t.name, part+1, err)
	}
	return fmt.Errorf("%s: %w", t.name, err)
}

// nextBatch calls the Next method of a part's reader.
func nextBatch[T any](t *Table, part int, next func() (int, T)) (rows int, values T, err error) {
	err = guard.Decode(func() { rows, values = next() })
	return rows, values, t.locate(part, err)
}

// read calls visit with each batch of some distinct columns of a part.
func (t *Table) read(ctx context.Context, part int, wanted []int, memory int64, visit batchVisitor) error {
	return t.drain(ctx, part, t.file.Read(part, wanted, spill.Grant{Memory: memory, Space: t.space}), visit)
}

// drain calls visit with each batch of a part's reader, and closes that.
func (t *Table) drain(ctx context.Context, part int, reader batch.Reader, visit batchVisitor) error {
	defer reader.Close()
	for ctx.Err() == nil {
		rows, columns, err := nextBatch(t, part, reader.Next)
		if rows == 0 {
			return err
		}
		if err := visit(rows, columns); err != nil {
			return err
		}
	}
	return ctx.Err()
}

type batchVisitor func(rows int, columns []*batch.Column) error

func (t *Table) allColumns() []int {
	all := make([]int, len(t.fields))
	for i := range all {
		all[i] = i
	}
	return all
}

// Scan decodes the wanted columns of a part, and calls emit with batches of at
// most 8192 rows. emit's error is returned as it is.
func (t *Table) Scan(ctx context.Context, part int, want []Request, memory int64,
	emit func(rows int, cols []Vector) error,
) error {
	var distinct []int
	sources := make([]int, len(want))
	for i, request := range want {
		sources[i] = slices.Index(distinct, request.Column)
		if sources[i] < 0 {
			sources[i], distinct = len(distinct), append(distinct, request.Column)
		}
	}
	reader := t.file.Read(part, distinct, spill.Grant{Memory: memory - memory/8, Space: t.space})
	for i, column := range distinct {
		needsValues := func(r Request) bool { return r.Column == column && !r.Sparse && r.Code == nil }
		if r, ok := reader.(interface{ KeepIndices(int) }); ok && !slices.ContainsFunc(want, needsValues) {
			r.KeepIndices(i)
		}
	}
	vectors, buffers := make([]Vector, len(want)), make([]vectorBuffer, len(want))
	return t.drain(ctx, part, reader, func(rows int, columns []*batch.Column) error {
		clear(vectors)
		for i, request := range want {
			switch f, c := t.fields[request.Column], columns[sources[i]]; {
			case request.Sparse:
				vectors[i].Cell = func(row int) []byte { return buffers[i].toCell(f, c, row) }
			case len(c.Indices) > 0:
				vectors[i].Floats = buffers[i].toCodes(c, request.Code)
			case request.Numbers && f.IsNumber():
				vectors[i].Floats = f.Floats(c, &buffers[i].floats)
			default:
				vectors[i].Cells = buffers[i].toCells(f, c)
			}
		}
		return emit(rows, vectors)
	})
}

// vectorBuffer is the memory that a Vector reuses from batch to batch.
type vectorBuffer struct {
	floats []float64
	cells  [][]byte
	text   batch.Column
}

func (b *vectorBuffer) toCell(f *batch.Field, c *batch.Column, row int) []byte {
	b.text.Reset()
	if len(c.Indices) > 0 {
		return b.toCell(f, c.Dictionary, int(c.Indices[row]))
	}
	if c.Valid[row] == 1 {
		b.text.Data = f.AppendText(b.text.Data, c, row)
	}
	return b.text.Data
}

func (b *vectorBuffer) toCodes(c *batch.Column, code func([]byte) float64) []float64 {
	codes := mem.Resize(b.floats, len(c.Indices))
	last, number := -1, 0.0
	for i, index := range c.Indices {
		if int(index) != last {
			last = int(index)
			number = code(c.Dictionary.Bytes(-1, last))
		}
		codes[i] = number
	}
	b.floats = codes
	return codes
}

func (b *vectorBuffer) toCells(f *batch.Field, c *batch.Column) [][]byte {
	text := c
	if f.Shape != batch.Bytes {
		text = &b.text
		text.Reset()
		for i, valid := range c.Valid {
			if valid == 1 {
				text.Data = f.AppendText(text.Data, c, i)
			}
			text.Offsets = append(text.Offsets, int32(len(text.Data)))
		}
	}
	b.cells = slices.Grow(b.cells[:0], c.Len())[:c.Len()]
	for i, valid := range c.Valid {
		b.cells[i] = nil
		if valid == 1 {
			b.cells[i] = slices.Clip(text.Bytes(-1, i))
		}
	}
	return b.cells
}
