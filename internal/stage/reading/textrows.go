package reading

import (
	"bytes"
	"fmt"

	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/stage/reading/sniff"
	"github.com/qscan/qscan/internal/sys/mem"
)

// start parses the first batch of a worker's text. A fault waits for its turn, when its line is known.
func (r *textReader) start(w *worker) error {
	w.fault = nil
	w.splitter.Reset(r.in.Layout.Dialect, w.text, r.columns, sniff.IsValue)
	r.parse(w)
	return nil
}

// parse fills the batch from the next rows of the text.
func (r *textReader) parse(w *worker) {
	b, s := &w.batch, &w.splitter
	b.reset(r.selection, r.store.Index, r.in, 0)
	b.Label = func(role model.Role, row int) []byte { return r.label(w, role, row) }
	w.starts, w.ends, w.labelledRow = w.starts[:0], w.ends[:0], -1
	w.vectors = mem.Resize(w.vectors, len(r.columns))
	from, limit := s.Pos, r.batchRows()
	for !s.Done() && b.Rows < limit && w.fault == nil {
		var n int
		n, w.fault = s.Next(limit - b.Rows)
		for i, cells := range s.Cells {
			w.vectors[i].Cells = cells
		}
		w.starts = append(w.starts, s.Starts[:n]...)
		w.ends = append(w.ends, s.Ends[:n]...)
		fault := b.extract(n, w.vectors)
		if fault != nil && (w.fault == nil || int(s.Starts[fault.row]) < w.fault.Offset) {
			w.fault = &delimited.RowError{Offset: int(s.Starts[fault.row]), Problem: fault.problem}
		}
	}
	if w.fault == nil {
		r.makeBlocks(w, from, s.Pos)
	}
}

// makeBlocks readies the batch's text, which lies between from and to, for storeBlocks.
func (r *textReader) makeBlocks(w *worker, from, to int) {
	w.cutBlocks(from, to, r.store.needs.Rows.BlockRows(r.p))
	r.compact(w)
	w.cacheErr = r.keepBlocks(w)
}

// cutBlocks divides the batch's text evenly, since the writer of a short block would wait for that of a long one.
// Rows that share a line share a block.
func (w *worker) cutBlocks(from, to, mostRows int) {
	count := max(1, (w.batch.Rows+mostRows-1)/mostRows)
	blockRows := (w.batch.Rows + count - 1) / count
	w.blocks = w.blocks[:0]
	for row := 0; from < to; {
		rows, end := min(blockRows, w.batch.Rows-row), to
		for row+rows < w.batch.Rows && w.starts[row+rows] == w.starts[row+rows-1] {
			rows++
		}
		row += rows
		if row < w.batch.Rows {
			end = int(w.starts[row])
		}
		w.blocks = append(w.blocks, model.Block{
			Rows: uint32(rows), Start: uint32(from), End: uint32(end),
			At: w.offset + int64(from),
		})
		from = end
	}
}

func (r *textReader) label(w *worker, role model.Role, row int) []byte {
	if w.labelledRow != row {
		field, ok := r.in.Layout.PlainField(w.text[w.starts[row]:w.ends[row]], r.labels[role])
		if ok {
			return bytes.TrimSpace(field)
		}
		w.labelled.Release()
		w.labelled.SplitToWidth(r.in.Layout.Dialect, w.text, int(w.starts[row]))
		w.labelledRow = row
	}
	return bytes.TrimSpace(w.labelled.Cells[r.labels[role]])
}

// finish stores the batch, and any others that the text holds.
func (r *textReader) finish(w *worker) error {
	firstLine := r.line
	for ; ; r.parse(w) {
		if w.fault != nil || w.splitter.Done() {
			if err := r.checkLines(w); err != nil {
				return lineError{err}
			}
		}
		r.numberLines(w, firstLine)
		err := r.store.reserve(&w.batch, func() error { return r.storeBlocks(w) })
		if err != nil || w.splitter.Done() {
			return err
		}
		r.store.fill(&w.batch)
	}
}

// copyToStore completes finish, beside other workers.
func (r *textReader) copyToStore(w *worker) error {
	r.store.fill(&w.batch)
	return nil
}

// numberLines lets others name the line of a row, given that on which the worker's text starts.
func (r *textReader) numberLines(w *worker, firstLine int64) {
	w.batch.Line = func(row int) int64 { return firstLine + r.linesIn(w.text[:w.starts[row]]) }
}

func (r *textReader) linesIn(text []byte) int64 {
	return int64(bytes.Count(text, []byte{r.in.Layout.EOL}))
}

func (r *textReader) end() error { return nil }

func (r *textReader) checkLines(w *worker) error {
	lineAt := func(offset int) int64 { return r.line + r.linesIn(w.text[:offset]) }
	if footer := w.splitter.Tail.Footer; r.tail.Footer == nil && footer != nil {
		r.footerLine = lineAt(footer.Offset)
		w.batch.tally.Footers = 1
	}
	switch {
	case !r.tail.Follow(w.splitter.Tail):
		return fmt.Errorf("%s:%d: %w", r.file, r.footerLine, r.tail.Footer)
	case w.fault != nil:
		return fmt.Errorf("%s:%d: %w", r.file, lineAt(w.fault.Offset), w.fault)
	}
	r.line += int64(w.splitter.Lines)
	w.batch.tally.Hashed = int64(w.splitter.Hashed)
	return nil
}
