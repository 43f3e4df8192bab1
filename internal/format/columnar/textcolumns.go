package columnar

import (
	"math"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/sys/mem"
)

// parse turns a task's kept rows into columns.
func (c *textConverter) parse(t *textTask) {
	if t.parsed == nil {
		t.parsed = batch.NewColumns(c.fields)
	}
	for _, column := range t.parsed {
		column.Reset()
	}
	t.weights = t.weights[:0]
	columns := len(c.table.Names)
	t.each(true, func(r *TextRows) {
		for from, to := range batch.Runs(r.Keep, r.Rows) {
			c.parseRun(t, r.Text, r.Spans[from*columns:to*columns])
		}
		for i, column := range t.parsed[columns:] {
			c.added[i].AppendTo(column, r.Values[i][:r.Rows], r.Keep)
		}
	})
}

// parseRun appends the cells of consecutive rows to a task's columns.
func (c *textConverter) parseRun(t *textTask, text []byte, cells []delimited.Span) {
	columns := len(c.table.Names)
	rows := len(cells) / columns
	weights := guard.Extend(nil, &t.weights, rows)
	batch.Fill(weights, c.width*cellWeight)
	for i, f := range c.schema.Fields {
		if f.Shape == batch.Bytes {
			appendStrings(t.parsed[i], text, cells[i:], columns, weights)
		} else {
			c.appendNumbers(t.parsed[i], f, text, cells[i:], columns, rows)
		}
	}
}

// appendStrings appends cells that lie stride apart, and adds their lengths to weights. An empty one is null.
func appendStrings(column *batch.Column, text []byte, cells []delimited.Span, stride int, weights []int) {
	valid := guard.Extend(nil, &column.Valid, len(weights))
	ends := guard.Extend(nil, &column.Offsets, len(weights))
	data := column.Data
	for i := range weights {
		cell := text[cells[i*stride].Start:cells[i*stride].End]
		data = mem.AppendShort(data, cell)
		valid[i] = byte(min(len(cell), 1))
		ends[i] = int32(len(data))
		weights[i] += len(cell)
	}
	column.Data = data
}

// appendNumbers appends n cells that lie stride apart to a column of int64 or float64.
func (c *textConverter) appendNumbers(column *batch.Column, f *batch.Field, text []byte, cells []delimited.Span,
	stride, n int) {
	valid := guard.Extend(nil, &column.Valid, n)
	values := mem.As[uint64](guard.Extend(nil, &column.Data, 8*n))
	batch.Fill(valid, 1)
	isInteger := f.Value == arrow.PrimitiveTypes.Int64
	shorts := mem.As[shortNumber](mem.Bytes(values)) // each is replaced by its value
	scanShorts(shorts, text, cells, stride, decimalMark(c.table.DecimalComma))
	for i, short := range shorts {
		switch {
		case short != notShort && !isInteger:
			values[i] = math.Float64bits(short.float())
		case short.isInteger():
			values[i] = uint64(short.integer())
		default:
			cell := cells[i*stride]
			values[i], valid[i] = c.anyNumber(f, trimSpaces(text[cell.Start:cell.End]))
		}
	}
}

func (c *textConverter) anyNumber(f *batch.Field, cell []byte) (bits uint64, valid byte) {
	if len(cell) == 0 || c.table.IsMissing(cell) {
		return 0, 0
	}
	var ok bool
	if f.Value == arrow.PrimitiveTypes.Int64 {
		v, err := strconv.ParseInt(string(cell), 10, 64)
		bits, ok = uint64(v), err == nil
	} else {
		var v float64
		v, ok = parseFloat(cell, c.table.DecimalComma)
		bits = math.Float64bits(v)
	}
	if !ok {
		guard.Fail("column %q: the input changed while it was read, and now holds %.40q", f.Name, cell)
	}
	return bits, 1
}
