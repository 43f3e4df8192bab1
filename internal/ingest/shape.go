package ingest

import (
	"slices"
	"strconv"

	"github.com/qscan/qscan/internal/delimited"
)

// shapeGuess takes the first dialect that splits most lines alike, and for the header the line
// above the first row that holds a value.
func (r *Rules) shapeGuess(readings []*reading) *guess {
	reading := readings[0]
	for _, other := range readings {
		rows := other.rowsAfter(-1)
		width := commonWidth(rows)
		alike := slices.DeleteFunc(slices.Clone(rows), func(l sampleLine) bool { return l.count != width })
		if 2*len(alike) >= len(rows) && (width > 1 || len(alike) > 0 && isPValue(other.cells(alike[len(alike)-1])[0])) &&
			(other.dialect.Sep != ' ' || other.dialect.Padded || !slices.ContainsFunc(other.cells(alike[0]), isEmpty)) {
			reading = other
			break
		}
	}
	top := slices.IndexFunc(reading.lines, func(l sampleLine) bool { return !l.comment })
	rows := reading.rowsAfter(top)
	width := commonWidth(rows)
	if top < 0 || len(rows) == 0 {
		top = max(top, 0)
		width = reading.lines[top].count
	}
	first := slices.IndexFunc(reading.lines, func(l sampleLine) bool {
		return !l.comment && l.count == width && slices.ContainsFunc(reading.cells(l), func(c []byte) bool { return !isEmpty(c) && isValue(c) })
	})
	if above := max(first-1, 0); !r.NoHeader && first > 0 && reading.mayHead(reading.lines[above], width) {
		return reading.headerAt(above)
	}
	if first < 0 || first-top > titleLines {
		first = top
	}
	if !r.NoHeader && slices.ContainsFunc(reading.cells(reading.lines[first]), func(c []byte) bool { return !isValue(c) }) {
		return reading.headerAt(first)
	}
	g := &guess{reading: reading, header: -1, Layout: Layout{Dialect: reading.dialect, HeaderEnd: -1, BodyStart: reading.lines[top].start}}
	g.Width = reading.lines[top].count
	for i := range min(g.Width, delimited.MaxColumns) {
		g.names = append(g.names, strconv.Itoa(i+1))
	}
	return g
}

func (r *reading) mayHead(line sampleLine, width int) bool {
	if line.comment {
		return line.count == width && width > 1
	}
	return line.count == width && (line.filled > 1 || width <= 2) || line.count == width-1
}
