package reading

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/format/vcf"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/sys/mem"
	"github.com/qscan/qscan/internal/sys/message"
)

// vcfRows is the rowParser of a VCF. The rows of one record share its start and end, and its block.
type vcfRows struct {
	*textReader
	table *vcfTable
	// sawKey says that a record's FORMAT had the key of the p-values. finish owns it.
	sawKey bool
}

// A vcfCursor is a worker's place in its text.
type vcfCursor struct {
	record   vcf.Record
	next     int // where the next line starts
	sawKey   bool
	labelled vcf.Record
}

func (r *vcfRows) start(w *worker) error {
	w.fault, w.vcf.next, w.vcf.sawKey = nil, 0, false
	r.parse(w)
	return nil
}

func (r *vcfRows) parse(w *worker) {
	b, from := &w.batch, w.vcf.next
	b.reset(r.selection, r.store.Index, r.in, 0)
	b.Label = func(role model.Role, row int) []byte { return r.label(w, role, row) }
	w.starts, w.ends, w.labelledRow = w.starts[:0], w.ends[:0], -1
	w.vectors = mem.Resize(w.vectors, len(r.columns))
	limit := r.batchRows()
	for w.vcf.next < len(w.text) && b.Rows < limit && w.fault == nil {
		r.fillVectors(w, min(limit-b.Rows, delimited.WindowRows))
		starts := w.starts[b.Rows:]
		if fault := b.extract(len(starts), w.vectors); fault != nil {
			w.fault = &delimited.RowError{Offset: int(starts[fault.row]), Problem: fault.problem}
		}
	}
	if w.fault == nil {
		r.makeBlocks(w, from, w.vcf.next)
	}
}

// fillVectors takes records until it has so many rows, or meets a fault.
func (r *vcfRows) fillVectors(w *worker, rows int) {
	const mostCells = 8 << 10
	for i := range w.vectors {
		w.vectors[i].Cells = w.vectors[i].Cells[:0]
	}
	rows = len(w.starts) + max(1, min(rows, mostCells/len(r.columns)))
	for len(w.starts) < rows && w.vcf.next < len(w.text) {
		start := w.vcf.next
		line, rest, ended := bytes.Cut(w.text[start:], []byte("\n"))
		w.vcf.next = len(w.text) - len(rest)
		line = bytes.TrimSuffix(line, []byte("\r"))
		if len(line) == 0 {
			continue
		}
		if err := r.takeRecord(w, line, ended); err != nil {
			w.fault = &delimited.RowError{Offset: start, Problem: err.Error()}
			return
		}
		for range w.vcf.record.Alleles {
			w.starts = append(w.starts, uint32(start))
			w.ends = append(w.ends, uint32(start+len(line)))
		}
	}
}

func (r *vcfRows) takeRecord(w *worker, line []byte, ended bool) error {
	record := &w.vcf.record
	if err := record.Split(line, len(r.table.Samples)); err != nil {
		return err
	}
	if err := r.checkRecord(record, ended); err != nil {
		return err
	}
	for i, c := range r.columns {
		column := r.table.columns[c]
		value := column.valueIn(record)
		if column.PerAllele && !record.FitsAlleles(value) {
			return fmt.Errorf("%s of sample %s is %s, but needs one value for each allele of ALT, which is %s; "+
				"repair the record", column.ID, message.Quote(r.names[column.field]), message.Quote(value),
				message.Quote(record.Fields[vcf.Alt]))
		}
		for allele := range record.Alleles {
			w.vectors[i].Cells = append(w.vectors[i].Cells, column.cell(record, value, allele))
		}
	}
	w.vcf.sawKey = w.vcf.sawKey || record.Place(r.table.columns[r.columns[0]].ID) >= 0
	return nil
}

func (r *vcfRows) checkRecord(record *vcf.Record, ended bool) error {
	const mostAlleles = 1000
	if record.Alleles > min(mostAlleles, r.batchRows()) {
		return fmt.Errorf("the record has %d alternate alleles, which are too many; split it with bcftools norm -m-",
			record.Alleles)
	}
	for field := vcf.FirstSample; field < len(record.Fields); field++ {
		if record.Dropped(field) < 0 {
			return fmt.Errorf("sample %s has more values than FORMAT has keys; repair the record",
				message.Quote(r.names[field]))
		}
	}
	if !ended && !record.EndsWhole() {
		return errors.New("the file seems truncated: its last record lacks values and a line break; " +
			"copy or download it again, or add the line break")
	}
	return nil
}

func (c vcfColumn) valueIn(record *vcf.Record) []byte {
	if c.ID == "" {
		return record.Fields[c.field]
	}
	return record.Value(c.field, record.Place(c.ID))
}

func (c vcfColumn) cell(record *vcf.Record, value []byte, allele int) []byte {
	if c.PerAllele {
		return record.OfAllele(value, allele)
	}
	return value
}

func (r *vcfRows) label(w *worker, role model.Role, row int) []byte {
	record, column, allele := &w.vcf.labelled, r.table.columns[r.labels[role]], 0
	for allele < row && w.starts[row-allele-1] == w.starts[row] {
		allele++
	}
	if w.labelledRow != row { // each sample may ask
		_ = record.Split(w.text[w.starts[row]:w.ends[row]], len(r.table.Samples)) // it has been split before
		w.labelledRow = row
	}
	return column.cell(record, column.valueIn(record), allele)
}

func (r *vcfRows) finish(w *worker) error {
	for ; w.fault == nil; r.parse(w) {
		r.numberLines(w, r.line)
		err := r.store.add(&w.batch, func() error { return r.storeBlocks(w) })
		if err != nil || w.vcf.next == len(w.text) {
			r.line += r.linesIn(w.text)
			r.sawKey = r.sawKey || w.vcf.sawKey
			return err
		}
	}
	return lineError{fmt.Errorf("%s:%d: %w", r.file, r.line+r.linesIn(w.text[:w.fault.Offset]), w.fault)}
}

// end refuses a file that declares LP and never uses it.
func (r *vcfRows) end() error {
	if !r.sawKey && r.in.Parts[0].Rows > 0 && r.table.readsLogP(r.selection) {
		return noLogP(r.file)
	}
	return nil
}
