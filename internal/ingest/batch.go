package ingest

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/qscan/qscan/internal/columnar"
	"github.com/qscan/qscan/internal/delimited"
	"github.com/qscan/qscan/internal/mem"
	"github.com/qscan/qscan/internal/pvalue"
)

// A Batch is consecutive rows of a table, valid until the function that receives it returns.
type Batch struct {
	Selection *Selection
	Rows      int
	// Keys holds the p-values row by row. Missing and excluded ones are both Missing.
	Keys []pvalue.Key
	// Families holds the family of each key, if Options.HasFamilies. An excluded row's is 0.
	Families []uint32
	// Absent lists the keys that are missing in rows that are not excluded.
	Absent []uint32
	// Weights holds one for each row, if Options.Weight is set.
	Weights []float64
	Tally   Tally

	// The rest is for text. Text is whole lines, Offset is its place in the decoded file, and Starts
	// and Ends are where in Text each row starts and its last field ends. Pieces divide Text.
	Text         []byte
	Offset       int64
	Starts, Ends []uint32
	Pieces       []Piece

	groups    *Groups
	part      uint32
	excluded  []bool
	name      []byte
	newNames  []byte // of groups that may be new, for Groups.Add in the batch's turn
	newGroups []newGroup
	dialect   delimited.Dialect
	row       delimited.Row
	vectors   []columnar.Vector // of the labels
	labels    [][]byte
}

// A Piece is a part of Batch.Text that is small enough to annotate at once.
type Piece struct {
	Start, End, Rows uint32
	Checksum         uint32
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum returns what Piece.Checksum holds for text.
func Checksum(text []byte) uint32 { return crc32.Checksum(text, castagnoli) }

type newGroup struct{ row, nameEnd uint32 }

// A Tally counts what deserves a warning or an error once the whole table is known.
type Tally struct {
	Bounds, Zeros, Excluded, Hashed, Footers int64
	// TestKinds holds the first two distinct values of a TEST column.
	TestKinds []string
}

// Add adds other to t.
func (t *Tally) Add(other Tally) {
	t.Bounds, t.Zeros, t.Excluded = t.Bounds+other.Bounds, t.Zeros+other.Zeros, t.Excluded+other.Excluded
	t.Hashed, t.Footers = t.Hashed+other.Hashed, t.Footers+other.Footers
	for _, kind := range other.TestKinds {
		t.addTestKind([]byte(kind))
	}
}

func (t *Tally) addTestKind(kind []byte) {
	if len(t.TestKinds) == 0 || len(t.TestKinds) == 1 && t.TestKinds[0] != string(kind) {
		t.TestKinds = append(t.TestKinds, string(kind))
	}
}

// CheckTestKinds refuses a table that mixes kinds of test, such as PLINK's rows for covariates.
// A column that is not in capitals is often a mere label, and counts only with PLINK's values.
func (s *Selection) CheckTestKinds(t Tally) error {
	if s.testAt < 0 || len(t.TestKinds) < 2 {
		return nil
	}
	name := s.nameOf(s.testAt)
	isModel := func(kind string) bool { return slices.Contains([]string{"ADD", "DOM", "REC"}, strings.ToUpper(kind)) }
	if name != "TEST" && !slices.ContainsFunc(t.TestKinds, isModel) {
		return nil
	}
	return fmt.Errorf("%s: column %s mixes kinds of test (%s), which rarely belong in one family; keep one with --where %s=VALUE, "+
		"adjust each apart with --by %[2]s, or pool them with --all-rows", s.file, name, listNames(t.TestKinds), name)
}

// Labels returns the cells of a row that Options.Labels picked, valid until the next call.
func (b *Batch) Labels(row int) [][]byte {
	b.labels = b.labels[:0]
	for _, v := range b.vectors {
		b.labels = append(b.labels, v.Cell(row))
	}
	if b.Text != nil {
		b.row.Release()
		b.row.SplitToWidth(b.dialect, b.Text, int(b.Starts[row]))
		for _, column := range b.Selection.labels {
			b.labels = append(b.labels, bytes.TrimSpace(b.row.Cells[column]))
		}
	}
	return b.labels
}

func (b *Batch) reset(s *Selection, groups *Groups, part uint32) {
	b.Selection, b.groups, b.part, b.Rows, b.Tally = s, groups, part, 0, Tally{}
	b.Keys, b.Families, b.Absent, b.Weights = b.Keys[:0], b.Families[:0], b.Absent[:0], b.Weights[:0]
	b.Text, b.Starts, b.Ends, b.Pieces, b.vectors = nil, b.Starts[:0], b.Ends[:0], b.Pieces[:0], nil
	b.newNames, b.newGroups = b.newNames[:0], b.newGroups[:0]
}

// A cellError is a fault in one of the rows given to extract.
type cellError struct {
	row     int
	problem string
}

// extract appends n rows, given a vector for each wanted column.
func (b *Batch) extract(n int, columns []columnar.Vector) *cellError {
	s := b.Selection
	if err := b.exclude(n, columns[s.whereAt:]); err != nil {
		return err
	}
	first, width := len(b.Keys), len(s.P)
	b.Keys = slices.Grow(b.Keys, n*width)[:first+n*width]
	for c := range s.P {
		if err := b.parseKeys(c, first+c, n, columns[c]); err != nil {
			return err
		}
	}
	keys := b.Keys[first:]
	if s.rules.HasFamilies() {
		b.assignFamilies(n, columns[s.byAt:s.whereAt])
	}
	for i := 0; s.testAt >= 0 && i < n; i++ {
		if keys[i*width] != pvalue.Missing {
			b.Tally.addTestKind(bytes.TrimSpace(columns[s.testAt].Cells[i]))
		}
	}
	b.Rows += n
	if s.weightAt >= 0 {
		return b.parseWeights(keys, columns[s.weightAt].Cells[:n])
	}
	return nil
}

func (b *Batch) exclude(n int, columns []columnar.Vector) *cellError {
	s := b.Selection
	b.excluded = mem.Resize(b.excluded, n)
	clear(b.excluded)
	for c := range s.rules.conditions {
		condition := &s.rules.conditions[c]
		for i, cell := range columns[c].Cells[:n] {
			if b.excluded[i] {
				continue
			}
			holds, valid := condition.holds(cell, s.decimalComma)
			if !valid {
				return &cellError{i, fmt.Sprintf("column %q holds %s, but --where %q needs a number; exclude such rows first with another --where",
					s.nameOf(s.whereAt+c), Quote(cell), condition.text)}
			}
			if !holds {
				b.excluded[i] = true
				b.Tally.Excluded++
			}
		}
	}
	return nil
}

func (b *Batch) parseKeys(c, at, n int, column columnar.Vector) *cellError {
	s := b.Selection
	scale, width := s.P[c].Scale, len(s.P)
	for i, excluded := range b.excluded[:n] {
		key, status := pvalue.Missing, pvalue.Valid
		switch {
		case excluded:
		case column.Floats == nil:
			key, status = scale.Parse(column.Cells[i], s.decimalComma)
		default:
			var ok bool
			if key, ok = scale.Key(column.Floats[i]); !ok {
				return &cellError{i, s.explain(c, strconv.AppendFloat(nil, column.Floats[i], 'g', -1, 64), pvalue.OutOfScale)}
			}
		}
		switch {
		case status == pvalue.Bound:
			b.Tally.Bounds++
		case status != pvalue.Valid:
			if key = pvalue.Zero; !s.isPLINKUnderflow(c, column.Cells[i]) {
				return &cellError{i, s.explain(c, column.Cells[i], status)}
			}
		case key == pvalue.Zero:
			b.Tally.Zeros++
		case key == pvalue.Missing && !excluded:
			b.Absent = append(b.Absent, uint32(at+i*width))
		}
		b.Keys[at+i*width] = key
	}
	return nil
}

// isPLINKUnderflow recognises how PLINK 1.9's .adjusted report writes a p-value of 0.
func (s *Selection) isPLINKUnderflow(c int, cell []byte) bool {
	return s.P[c].Name == "UNADJ" && s.P[c].Scale == pvalue.Plain && string(cell) == "INF"
}

func (s *Selection) explain(c int, cell []byte, status pvalue.Status) string {
	p := s.P[c]
	holds := fmt.Sprintf("column %q holds %s", p.Name, Quote(cell))
	switch {
	case status == pvalue.OutOfScale:
		return fmt.Sprintf("%s, but a value on the %s scale is %s; if the column is on another scale, give --p-scale (p, neglog10, log10 or ln), "+
			"and if it is the wrong column, give --p-col", holds, p.Scale, p.Scale.Range())
	case string(bytes.TrimSpace(cell)) == p.Name:
		return holds + ": the header is repeated; remove this line, or give qscan the files that were joined"
	}
	return fmt.Sprintf("%s, which is not a number; write a missing value as NA, exclude the row with --where, or choose another column with %s",
		holds, s.rules.ColumnFlag)
}

func (b *Batch) parseWeights(keys []pvalue.Key, cells [][]byte) *cellError {
	s := b.Selection
	for i, cell := range cells {
		weight, ok := pvalue.ParseNumber(cell, s.decimalComma)
		used := slices.ContainsFunc(keys[i*len(s.P):][:len(s.P)], func(k pvalue.Key) bool { return k != pvalue.Missing })
		if used && (!ok || !(weight >= 0) || math.IsInf(weight, 0)) {
			return &cellError{i, fmt.Sprintf("column %q holds %s, but a weight is a number, 0 or more; correct it, or exclude the row with --where",
				s.nameOf(s.weightAt), Quote(cell))}
		}
		b.Weights = append(b.Weights, weight)
	}
	return nil
}
