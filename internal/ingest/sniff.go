package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/qscan/qscan/internal/delimited"
)

// A Layout is how a text table is written.
type Layout struct {
	delimited.Dialect
	// HeaderEnd is where the header's last field ends, or -1 if there is no header.
	HeaderEnd int
	// BodyStart is where the line after the header starts.
	BodyStart int
	// QuotedNames says that the header's names are in quotes, as R writes them.
	QuotedNames bool
	// RowNames says that the header has no name for the first field, as R writes it.
	RowNames bool
}

const (
	byteOrderMark = "\uFEFF"
	// sniffLines is how many lines, other than comments, the dialect is judged by.
	sniffLines = 100
	// titleLines is how many of them may come before the header.
	titleLines = 50
)

// A guess is a header in a reading, and how well the rows below bear it out.
type guess struct {
	*reading
	Layout
	names   []string
	header  int // an index of lines, or -1
	column  int // the p column, if it was found by name
	quality int
}

const (
	onlyNamed = iota + 1
	widthFits
	valuesFit
)

// sniff finds the dialect and the header in the whole lines at the start of a table.
//
// A line is the header if it names a p column and the rows below it have its width and hold
// numbers there. Judging separator and header together keeps titles and stray commas from
// misleading either. A table without such a name is judged by its shape alone.
func (r *Rules) sniff(text []byte) (*guess, error) {
	var readings []*reading
	var best *guess
	for _, d := range r.dialects {
		d.EOL = lineEnding(text)
		reading := newReading(d, text)
		readings = append(readings, reading)
		if g := r.namedGuess(reading); g != nil && (best == nil || g.beats(best)) {
			best = g
		}
		if best != nil && best.quality == valuesFit && best.lines[best.header].count > 1 {
			break
		}
	}
	if best != nil {
		return best, best.checkNoDataAbove()
	}
	if !slices.ContainsFunc(readings[0].lines, func(l sampleLine) bool { return !l.comment }) {
		return nil, errors.New(": the table is empty, with no header and no rows; check the step that wrote it")
	}
	return r.shapeGuess(readings), nil
}

func (g *guess) beats(other *guess) bool {
	if g.quality != other.quality {
		return g.quality > other.quality
	}
	return g.lines[g.header].count > 1 && other.lines[other.header].count == 1
}

func (r *Rules) namedGuess(reading *reading) *guess {
	var best *guess
	titles := 0
	for i, line := range reading.lines {
		if !line.comment {
			titles++
		}
		if r.NoHeader || titles > titleLines || best != nil && best.quality > onlyNamed && best.fits(line) == valuesFit {
			break
		}
		// A row of data can hold a "P", but a header below a title does not hold a fraction.
		if cells := reading.cells(line); titles > 1 && slices.ContainsFunc(cells, isFraction) || !r.mayNameP(cells) {
			continue
		}
		g := reading.headerAt(i)
		if g.column = r.namedColumn(g.names); g.column < 0 {
			continue
		}
		// Of lines that fit alike, the last is nearest the data, unless it is a mere comment below a header.
		mere := line.comment && (titles > 0 || best != nil && reading.isProse(line) && !reading.isProse(best.lines[best.header]))
		if g.judge(); best == nil || g.quality > best.quality || g.quality == best.quality && g.quality > onlyNamed && !mere {
			best = g
		}
	}
	return best
}

// mayNameP is a quick way to pass over most lines.
func (r *Rules) mayNameP(cells [][]byte) bool {
	return len(r.PColumns) > 0 || slices.ContainsFunc(cells, func(cell []byte) bool { return bytes.ContainsAny(cell, "pPjJ") })
}

// namedColumn returns a column that the options, or else the table of names, point to by name.
func (r *Rules) namedColumn(names []string) int {
	found := r.candidates(names)
	if len(r.PColumns) > 0 {
		if _, err := strconv.Atoi(r.PColumns[0]); err != nil {
			found = findColumns(names, r.PColumns[0])
		}
	}
	if len(found) == 0 {
		return -1
	}
	return found[0]
}

func (g *guess) fits(line sampleLine) int {
	switch {
	case line.count != g.Width || line.comment:
		return onlyNamed
	case isValue(g.cells(line)[min(g.column, delimited.MaxColumns)]):
		return valuesFit
	}
	return widthFits
}

// judge sets the quality that at least half of the rows reach.
func (g *guess) judge() {
	var reached [valuesFit + 1]int
	rows := g.rowsAfter(g.header)
	for _, line := range rows {
		reached[g.fits(line)]++
	}
	switch g.quality = onlyNamed; {
	case len(rows) == 0 && g.header > 0 && !g.lines[g.header-1].comment: // it may be a footer
	case 2*reached[valuesFit] >= len(rows):
		g.quality = valuesFit
	case 2*(reached[valuesFit]+reached[widthFits]) >= len(rows) && g.Width > 1: // any line fits a width of 1
		g.quality = widthFits
	}
	if cells := g.cells(g.lines[g.header]); g.dialect.Sep == ' ' && !g.Padded && slices.ContainsFunc(cells, isEmpty) {
		g.quality-- // padding, which the next dialect reads better
	}
}

func (g *guess) checkNoDataAbove() error {
	for _, line := range g.lines[:g.header] {
		if g.fits(line) == valuesFit && isNumber(g.cells(line)[min(g.column, delimited.MaxColumns)]) && line.filled > 1 {
			return fmt.Errorf(":%d: the header is below rows of data, as after sorting; move it to the top, or start other lines with #",
				g.lineNumber(g.lines[g.header].start))
		}
	}
	return nil
}

// usesDecimalComma goes by the p column, and by the other columns where that has no fraction.
func (g *guess) usesDecimalComma(column int) bool {
	var inColumn, elsewhere int // commas less points
	for _, line := range g.rowsAfter(g.header) {
		for i, cell := range g.cells(line) {
			vote := 0
			if isFraction(cell) {
				vote = bytes.Count(cell, []byte(",")) - bytes.Count(cell, []byte("."))
			}
			if elsewhere += vote; i == column {
				inColumn += vote
			}
		}
	}
	if inColumn != 0 || g.Sep == ',' {
		return inColumn > 0
	}
	return elsewhere > 0 || elsewhere == 0 && g.Sep == ';'
}
