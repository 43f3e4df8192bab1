package columnar

import (
	"context"
	"io"
	"slices"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/format/columnar/parquet"
	"github.com/qscan/qscan/internal/sys/ordered"
)

// A row's weight is about its size in columns: cellWeight for each cell, and the lengths of its strings.
const cellWeight = 8

// A textTask is about a batch of text rows on their way to the output. Its buffers are reused.
type textTask struct {
	blocks []TextBlock // of which the first few are in use
	inUse  int

	inferred []inference
	shorts   []shortNumber
	parsed   []*batch.Column // the kept rows, with their results
	weights  []int           // of each of them
	batches  []*textBatch    // that these rows have completed
	spare    []*textBatch
}

// A textBatch is rows that are written at once: a record batch, or a page of each column.
type textBatch struct {
	columns []*batch.Column
	weight  int

	group     *parquet.FlatGroup
	pages     parquet.Pages
	endsGroup bool
}

// each visits the task's rows as TextBlock.Each does, and fails through package guard.
func (t *textTask) each(withResults bool, emit func(*TextRows)) {
	for _, block := range t.blocks[:t.inUse] {
		guard.Check(block.Each(withResults, emit))
	}
}

// eachTask reads the table once, and takes its blocks through the steps.
func (c *textConverter) eachTask(ctx context.Context, steps ...ordered.Step[textTask]) error {
	return c.table.Read(func(next NextTextBlock) error {
		return ordered.Run(ctx, c.workers, func(t *textTask) error { return c.load(t, next) }, steps...)
	})
}

// load takes blocks for about one batch, so that the tasks have equal work in every step.
func (c *textConverter) load(t *textTask, next NextTextBlock) error {
	t.inUse = 0
	for rows, weight := 0, 0; rows < c.batchRows*3/4 && weight < c.batchWeight*3/4; t.inUse++ {
		if t.inUse == len(t.blocks) {
			t.blocks = append(t.blocks, nil)
		}
		block, err := next(t.blocks[t.inUse])
		if err == io.EOF && t.inUse > 0 { //nolint:errorlint // a wrapped EOF is a failure
			return nil
		}
		if err != nil {
			return err
		}
		t.blocks[t.inUse] = block
		n, size := block.Size()
		rows += n
		// A short block holds as much memory as one of the usual length.
		weight += max(size+n*c.width*cellWeight, c.batchWeight/4)
	}
	return nil
}

// regroup moves a task's rows to the open batch, and gives the task the batches that they complete.
// Bounds thus depend on the rows alone, and not on their blocks. It runs in turn.
func (c *textConverter) regroup(t *textTask) {
	t.spare = append(t.spare, t.batches...)
	t.batches = t.batches[:0]
	for from := 0; from < len(t.weights); {
		b, to := c.open, from
		end := min(len(t.weights), from+c.batchRows-b.columns[0].Len())
		for ; to < end && b.weight < c.batchWeight; to++ {
			b.weight += t.weights[to]
		}
		for i, column := range b.columns {
			column.Append(nil, c.fields[i], t.parsed[i], from, to)
		}
		if b.columns[0].Len() == c.batchRows || b.weight >= c.batchWeight {
			t.batches = append(t.batches, b)
			c.open = c.emptyBatch(t)
		}
		from = to
	}
}

func (c *textConverter) emptyBatch(t *textTask) *textBatch {
	if len(t.spare) == 0 {
		return &textBatch{columns: batch.NewColumns(c.fields)}
	}
	b := t.spare[0]
	t.spare = slices.Delete(t.spare, 0, 1)
	b.weight = 0
	for _, column := range b.columns {
		column.Reset()
	}
	return b
}
