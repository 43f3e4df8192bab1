package columnar

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/format/columnar/blob"
	"github.com/qscan/qscan/internal/format/columnar/guard"
	"github.com/qscan/qscan/internal/format/columnar/ipc"
	"github.com/qscan/qscan/internal/format/columnar/parquet"
	"github.com/qscan/qscan/internal/sys/mem"
	"github.com/qscan/qscan/internal/sys/ordered"
)

// WriteText converts a text table, with the added columns. Each column gets
// the first of int64, float64, string and binary that holds all its values.
func WriteText(ctx context.Context, w io.Writer, table TextTable, opt Options) error {
	return produce(w, opt, func(out *blob.Sink) {
		c := newTextConverter(ctx, &table, opt)
		if opt.Format == Parquet {
			layout := parquet.NewLayout(c.schema, opt.Added)
			writeGroups := func(w *parquet.Writer) { c.writeGroups(ctx, w, layout, opt.Grant) }
			writeParquetFile(out, layout, opt.Grant, writeGroups)
			return
		}
		writer := ipc.NewWriter(out, c.schema.WithAdded(opt.Added), ipc.NewLevels(nil), opt.Format == ArrowStream)
		c.convert(ctx, batchStep{inTurn: true, do: func(b *textBatch) { writer.Write(b.columns) }})
		writer.Close()
	})
}

// textConverter reads a table twice with pooled workers: for its types, and for its values. While
// they run, only regroup uses the open batch, and nothing else here changes.
type textConverter struct {
	table   *TextTable
	workers ordered.Pool[textTask]
	memory  int64 // that they hold
	schema  batch.Schema
	fields  []*batch.Field // with the added ones
	added   []batch.Added
	width   int // the number of fields

	batchRows, batchWeight int // a batch ends once it reaches either
	open                   *textBatch
}

func newTextConverter(ctx context.Context, table *TextTable, opt Options) *textConverter {
	// Each column costs about this much in schemas, open pages and footer entries.
	const columnMemory = 3 << 10
	columns, r := len(table.Names), opt.Grant
	guard.NewAllowance(r.Memory).Spend(int64(columns)*columnMemory, fmt.Sprintf("a table of %d columns", columns))

	c := &textConverter{table: table, added: opt.Added, width: columns + len(opt.Added)}
	c.batchRows, c.batchWeight = batch.MaxRows, max(1<<20, 512*c.width)
	// A worker holds its rows as text, parsed, in batches and as pages.
	each := int64(5 * (c.batchWeight + table.LongestBlock))
	c.workers = ordered.NewPool[textTask](min(r.Threads, int((r.Memory-encoderMemory)/2/each)))
	c.memory = int64(c.workers.Size()) * each

	inferred := c.infer(ctx)
	for i, name := range usableNames(table.Names, opt.Added) {
		c.schema.Fields = append(c.schema.Fields, batch.NewScalar(name, inferred[i].result()))
	}
	c.fields = c.schema.WithAdded(opt.Added).Fields
	c.open = &textBatch{columns: batch.NewColumns(c.fields)}
	return c
}

func (c *textConverter) infer(ctx context.Context) []inference {
	columns := len(c.table.Names)
	all := make([]inference, columns)
	see := func(t *textTask) {
		if t.inferred == nil {
			t.inferred = make([]inference, columns)
		}
		t.each(false, func(r *TextRows) {
			t.shorts = mem.Resize(t.shorts, r.Rows)
			for column := range columns {
				t.inferred[column].seeAll(t.shorts, r.Text, r.Spans[column:], columns, c.table)
			}
		})
	}
	merge := func(t *textTask) {
		for column, seen := range t.inferred {
			all[column].merge(seen)
		}
	}
	guard.Check(c.eachTask(ctx, ordered.Parallel(guardedText(see)), ordered.InTurn(guardedText(merge))))
	return all
}

// guardedText makes a step of a function that fails through package guard.
func guardedText(step func(*textTask)) func(*textTask) error {
	return func(t *textTask) error { return guard.Run(func() { step(t) }) }
}

// usableNames makes the names valid UTF-8, distinct and not empty, as readers
// of both formats need.
func usableNames(names []string, added []batch.Added) []string {
	out, taken := make([]string, len(names)), map[string]bool{}
	for _, column := range added {
		taken[column.Name] = true
	}
	var renamed []int
	for i, name := range names {
		if !utf8.ValidString(name) {
			name, _ = charmap.Windows1252.NewDecoder().String(name) // maps every byte
		}
		out[i] = name
		if name == "" || taken[name] {
			renamed = append(renamed, i)
		}
		taken[name] = true
	}
	suffixes := map[string]int{}
	for _, i := range renamed {
		if out[i] == "" {
			out[i] = "column_" + strconv.Itoa(i+1)
		}
		for base := out[i]; taken[out[i]]; {
			suffixes[base]++
			out[i] = base + "_" + strconv.Itoa(suffixes[base]+1)
		}
		taken[out[i]] = true
	}
	return out
}

// A batchStep is done to every batch, and fails through package guard.
type batchStep struct {
	do     func(*textBatch)
	inTurn bool
}

// convert reads the table again, and takes batches of the kept rows through the steps.
func (c *textConverter) convert(ctx context.Context, steps ...batchStep) {
	all := []ordered.Step[textTask]{ordered.Parallel(guardedText(c.parse)), ordered.InTurn(guardedText(c.regroup))}
	for _, step := range steps {
		kind := ordered.Parallel[textTask]
		if step.inTurn {
			kind = ordered.InTurn[textTask]
		}
		all = append(all, kind(guardedText(func(t *textTask) {
			for _, b := range t.batches {
				step.do(b)
			}
		})))
	}
	guard.Check(c.eachTask(ctx, all...))
	if c.open.columns[0].Len() > 0 {
		for _, step := range steps {
			step.do(c.open)
		}
	}
}
