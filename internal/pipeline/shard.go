package pipeline

import (
	"context"
	"io"

	"github.com/qscan/qscan/internal/ingest"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/sortx"
	"github.com/qscan/qscan/internal/stepfile"
)

// A StepResult is what Shard or Apply did with its table.
type StepResult struct {
	Columns  []ingest.PColumn
	Rows     int64
	Warnings []string
}

// Shard writes the sorted p-values of the job's one input to its output, for Merge.
func Shard(ctx context.Context, job Job) (result StepResult, err error) {
	err = execute(ctx, job, func(r *run) error {
		table, err := r.identifyTable()
		if err != nil {
			return err
		}
		c, err := r.readTable(&table, false)
		if err != nil {
			return err
		}
		// In the order of their names, the groups of any two shards are in the same order.
		_, rank := c.groupsByName()
		if err := c.renumber(rank); err != nil {
			return err
		}
		sorted, err := r.sort(c)
		if err != nil {
			return err
		}
		result = StepResult{Columns: c.columns, Rows: c.rows}
		r.Progress.begin(Phase{Name: "writing"})
		return r.publisher.WriteFile(r.Write.Output, func(w io.Writer) error { return c.writeShard(w, table.Input, rank, sorted) })
	})
	return result, err
}

func (c *collection) writeShard(w io.Writer, in stepfile.Input, rank []uint32, sorted *sortx.Sorted[pvalue.Key]) error {
	order, width := c.groupOrder(), uint32(c.options.Columns())
	h := stepfile.ShardHeader{Options: c.options, Input: in, Columns: c.columns[:width], By: c.by, Tally: c.tally, Groups: int64(len(order))}
	if i := ingest.TestColumn(c.fieldNames); i >= 0 {
		h.TestColumn = c.fieldNames[i]
	}
	groups := func(yield func(*stepfile.ShardGroup) bool) {
		g := &stepfile.ShardGroup{Listed: make([]int64, width), Missing: make([]int64, width)}
		for _, group := range order {
			if c.options.Grouped() {
				g.Name = append(g.Name[:0], c.groups.Name(int(group))...)
			}
			for column := range width {
				g.Listed[column], g.Missing[column] = sorted.Group(int(rank[group]*width+column)).Len(), c.missingIn(group*width+column)
			}
			if !yield(g) {
				return
			}
		}
	}
	return stepfile.WriteShard(w, h, groups, sorted.Keys)
}
