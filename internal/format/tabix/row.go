package tabix

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/sys/message"
)

// A row has a position as the table gives it, and covers the bases from first up to end, which count from 0.
type row struct {
	chromosome           []byte
	position, first, end int64
}

const vcfRef, vcfInfo = 3, 7

// parse reads a line as tabix will.
func (b *Builder) parse(line []byte) (row, error) {
	r := row{chromosome: field(line, b.layout.Chromosome)}
	cell := field(line, b.layout.Position)
	position, ok := parsePosition(cell)
	if !ok {
		return r, fmt.Errorf("the position %s is not a whole number below 2^38 in plain digits; mend or drop the row",
			message.Quote(string(cell)))
	}
	if len(r.chromosome) == 0 || bytes.IndexByte(r.chromosome, 0) >= 0 {
		return r, errors.New("the chromosome has no usable name; mend or remove the row")
	}
	if r.chromosome[0] == '"' {
		return r, errors.New("the chromosome is in quotes, which tabix takes for a part of its name; " +
			"give --out-sep tab, which drops the quotes that are not needed")
	}
	r.position = position
	r.first = max(position-1, 0) // tabix takes 0 for 1
	if b.layout.countsFromZero {
		r.first = position
	}
	r.end = r.first + 1
	switch {
	case b.layout.isVCF:
		r.end = min(max(r.end, position+int64(len(field(line, vcfRef)))-1, infoEnd(field(line, vcfInfo))), maxEnd)
	case b.layout.End != b.layout.Position && b.badEndLine == 0:
		end, ok := parsePosition(field(line, b.layout.End))
		if !ok || end < position {
			b.badEndLine = b.lines
		}
		r.end = max(r.end, end)
		b.startsAtZero = b.startsAtZero || position == 0 && !b.layout.countsFromZero
	}
	return r, nil
}

// checkQuotes refuses a row that tabix, which knows no quotes, would split otherwise. Its first line
// is the start of text.
func (b *Builder) checkQuotes(line, text []byte) error {
	if line[0] == '#' || bytes.IndexByte(line, '"') < 0 {
		return nil
	}
	b.quoted.Release()
	b.quoted.Split(delimited.Dialect{Sep: '\t', EOL: '\n', Width: b.layout.Width}, text, 0)
	if b.quoted.Next > len(line) {
		return errors.New("a cell holds a line break, which tabix takes for the end of the row; replace it")
	}
	last := max(b.layout.Chromosome, b.layout.Position, b.layout.End)
	for i, cell := range b.quoted.Cells[:min(last+1, len(b.quoted.Cells))] {
		if bytes.IndexByte(cell, '\t') >= 0 {
			return fmt.Errorf("column %d holds a tab, which would shift the columns that tabix reads; replace it", i+1)
		}
	}
	return nil
}

// field returns nothing for a column that the line lacks.
func field(line []byte, column int) []byte {
	for ; ; column-- {
		tab := bytes.IndexByte(line, '\t')
		switch {
		case tab < 0 && column == 0:
			return bytes.TrimRight(line, "\r\n")
		case tab < 0:
			return nil
		case column == 0:
			return line[:tab]
		}
		line = line[tab+1:]
	}
}

// parsePosition refuses 1e+05, which tabix reads as 1, and 010, which it may read as 8.
func parsePosition(cell []byte) (n int64, ok bool) {
	cell = bytes.TrimSuffix(cell, []byte(".0"))
	for _, c := range cell {
		n = 10*n + int64(c-'0')
		if c-'0' > 9 || n >= maxEnd {
			return 0, false
		}
	}
	return n, len(cell) == 1 || len(cell) > 1 && cell[0] != '0'
}

// infoEnd returns the END of a VCF record, or 0.
func infoEnd(info []byte) int64 {
	for entry := range bytes.SplitSeq(info, []byte(";")) {
		if value, found := bytes.CutPrefix(entry, []byte("END=")); found {
			end, _ := parsePosition(value)
			return end
		}
	}
	return 0
}
