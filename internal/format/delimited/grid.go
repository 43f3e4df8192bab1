package delimited

import "slices"

// A Span is where a cell lies in some text.
type Span struct{ Start, End uint32 }

// Cells are those of consecutive rows, row by row and without their quotes.
type Cells struct {
	Text  []byte
	Spans []Span
}

// At returns a cell by its index in Spans.
func (c *Cells) At(i int) []byte { return c.Text[c.Spans[i].Start:c.Spans[i].End] }

// Add appends a copy of a cell.
func (c *Cells) Add(cell []byte) {
	c.Spans = append(c.Spans, Span{uint32(len(c.Text)), uint32(len(c.Text) + len(cell))})
	c.Text = append(c.Text, cell...)
}

// A Grid gives every cell of rows whose places are known. Like a Splitter, it takes plain rows from
// a vector index. Its zero value is ready to Reset.
type Grid struct {
	// Cells has the block as its Text, followed by copies of the cells of rows that are not plain.
	Cells

	dialect Dialect
	text    []byte
	row     Row
	quote   int // the first from the last row's start on

	index   *index
	window  int    // where the indexed text starts
	pending []line // its lines from the next row on
	start   int    // of the first of those
	fields  uint32 // its fields before them
}

// Reset starts on a block of whole lines, whose spare capacity it may write to.
func (g *Grid) Reset(d Dialect, text []byte) {
	if g.index == nil {
		g.index = new(index)
	}
	g.dialect, g.text, g.quote, g.pending = d, text, -1, nil
	g.Text, g.Spans = text, g.Spans[:0]
}

// Release drops the cells so far.
func (g *Grid) Release() { g.Text, g.Spans = g.Text[:len(g.text)], g.Spans[:0] }

// AddRow adds the first width cells of the row of data that starts at start and whose last field
// ends at end. Rows must come in order.
func (g *Grid) AddRow(start, end, width int) {
	if g.quote < start {
		g.quote = nextQuote(g.text, start)
	}
	hasQuotes := g.quote < end
	isIndexed := g.seek(start) && int(g.pending[0].fields-g.fields) == g.dialect.Width
	if !isIndexed || hasQuotes && !g.passWrappers(start, end) {
		g.row.Release()
		g.row.SplitToWidth(g.dialect, g.text, start)
		for _, cell := range g.row.Cells[:width] {
			g.Add(cell)
		}
		return
	}
	g.Spans = slices.Grow(g.Spans, width)[:len(g.Spans)+width]
	row := g.Spans[len(g.Spans)-width:]
	from := uint32(start)
	window := uint32(g.window)
	for i, to := range g.index.fieldEnds[g.fields:][:len(row)] {
		row[i] = Span{from, window + to}
		from = window + to + 1
	}
	row[width-1].End = min(row[width-1].End, uint32(end))
	for i := 0; g.dialect.Padded && i < width; i++ {
		for isSpace(g.text[row[i].Start]) {
			row[i].Start++
		}
	}
	for i := 0; hasQuotes && i < width; i++ {
		if cell := row[i]; cell.End > cell.Start && g.text[cell.Start] == '"' {
			row[i] = Span{cell.Start + 1, cell.End - 1}
		}
	}
}

// passWrappers reports whether every quote of the first pending line only wraps a field.
func (g *Grid) passWrappers(start, end int) bool {
	at, fieldEnds := g.window, g.index.fieldEnds[g.fields:][:g.dialect.Width]
	g.quote = at + g.dialect.passWrappers(g.text[at:], start-at, end-at, g.quote-at, fieldEnds)
	return g.quote >= end
}

// seek makes the line at start the first pending one, or reports that no window holds all of it.
func (g *Grid) seek(start int) bool {
	for len(g.pending) > 0 && g.start < start {
		g.start = g.window + int(g.pending[0].end) + 1
		g.fields = g.pending[0].fields
		g.pending = g.pending[1:]
	}
	if len(g.pending) > 0 && g.start == start {
		return true
	}
	text := g.text[start:min(start+windowSize, len(g.text))]
	p := g.dialect.pattern()
	g.window, g.start, g.fields = start, start, 0
	g.pending = g.index.lines[:g.index.build(text[:len(text)/wordSize*wordSize], &p)]
	return len(g.pending) > 0
}
