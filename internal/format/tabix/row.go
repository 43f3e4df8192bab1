package tabix

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/qscan/qscan/internal/sys/message"
)

// A row covers the bases from position to end. They count from 1, and tabix takes 0 for 1.
type row struct {
	chromosome    []byte
	position, end int64
}

const vcfRef, vcfInfo = 3, 7

// parse reads a line as tabix will.
func (b *Builder) parse(line []byte) (row, error) {
	r := row{chromosome: field(line, b.columns.Chromosome)}
	cell := field(line, b.columns.Position)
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
			"write the table without them, as with quote = FALSE in R")
	}
	r.position = position
	r.end = max(position, 1)
	if b.isVCF {
		r.end = min(max(r.end, position+int64(len(field(line, vcfRef)))-1, infoEnd(field(line, vcfInfo))), maxEnd)
	}
	return r, nil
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
