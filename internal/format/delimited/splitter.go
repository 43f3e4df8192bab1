package delimited

import (
	"bytes"
	"fmt"

	"github.com/qscan/qscan/internal/sys/mem"
)

// WindowRows is the most rows that one call of Next returns.
const WindowRows = 512

// A RowError is a fault in the row that starts at Offset in a block.
type RowError struct {
	Offset  int
	Problem string
}

func (e *RowError) Error() string { return e.Problem }

// A Splitter finds the rows of data in a block of whole lines, and chosen cells of each. Plain
// rows come from a vector index, and only the others are split byte by byte.
type Splitter struct {
	// Starts and Ends hold where each row starts and where its last field ends.
	Starts, Ends []uint32
	// Cells holds, for each wanted column, the cell of each row.
	Cells [][][]byte
	// Pos is where the next line starts, and Lines the number of line breaks before it.
	Pos, Lines int
	// Hashed counts the rows of data that start with '#', as a comment would.
	Hashed int
	// Tail describes the lines before Pos that are not data.
	Tail Tail

	dialect Dialect
	text    []byte
	wanted  []int
	isValue func(cell []byte) bool

	unusual   [256]bool // first bytes of lines that may be comments or blank
	nextQuote int
	row       Row
	index     *index
	window    int    // where the indexed text starts
	pending   []line // its lines from Pos on
	fields    uint32 // its fields before Pos
	firsts    []uint32
}

// Reset starts on a block. The first wanted column is one that isValue can tell data by.
func (s *Splitter) Reset(d Dialect, text []byte, wanted []int, isValue func(cell []byte) bool) {
	if s.index == nil {
		s.index, s.firsts = new(index), make([]uint32, WindowRows)
		s.Starts, s.Ends = make([]uint32, WindowRows), make([]uint32, WindowRows)
	}
	s.dialect, s.text, s.wanted, s.isValue = d, text, wanted, isValue
	s.Pos = 0
	s.Lines = 0
	s.Hashed = 0
	s.Tail = Tail{}
	s.nextQuote = -1
	s.pending = nil
	for c := range s.unusual {
		s.unusual[c] = c == '#' || !d.Padded && (c <= ' ' || c == int(d.Sep))
	}
	s.Cells = mem.Resize(s.Cells, len(wanted))
	for i := range s.Cells {
		s.Cells[i] = mem.Resize(s.Cells[i], WindowRows)
	}
}

// Done reports whether the block is used up.
func (s *Splitter) Done() bool { return s.Pos == len(s.text) }

// Next finds up to limit more rows. With an error it also returns the rows before the faulty one.
func (s *Splitter) Next(limit int) (rows int, err *RowError) {
	s.row.Release()
	for limit = min(limit, WindowRows); rows < limit && !s.Done() && err == nil; {
		if s.nextQuote < s.Pos {
			s.nextQuote = nextQuote(s.text, s.Pos)
		}
		n := s.plainRows(rows, limit)
		if n > 0 {
			rows += n
			err = s.Tail.data()
			continue
		}
		var isData bool
		isData, err = s.anyLine(rows)
		if isData {
			rows++
		}
	}
	return rows, err
}

// plainRows takes indexed lines for as long as they are ordinary rows, whose quotes only wrap fields.
func (s *Splitter) plainRows(from, limit int) int {
	if len(s.pending) == 0 && !s.indexMore() {
		return 0
	}
	text, width := s.text[s.window:], uint32(s.dialect.Width)
	start := uint32(s.Pos - s.window)
	fields := s.fields
	quote := uint32(s.nextQuote - s.window)
	lines := s.pending[:min(len(s.pending), limit-from)]
	starts := s.Starts[from:][:len(lines)]
	ends := s.Ends[from:][:len(lines)]
	firsts := s.firsts[:len(lines)]
	n := 0
	for ; n < len(lines); n++ {
		l := lines[n]
		if l.fields-fields != width || s.unusual[text[start]] {
			break
		}
		end := l.end
		for text[end-1] == '\r' || text[end-1] == '\n' { // the row has a byte that is not white space
			end--
		}
		if s.dialect.TrailingSep && text[end-1] != s.dialect.Sep {
			break
		}
		if l.end > quote {
			quote = s.passWrappers(start, end, quote, fields)
			if l.end > quote {
				break
			}
		}
		starts[n] = uint32(s.window) + start
		ends[n] = uint32(s.window) + end
		firsts[n] = fields
		start, fields = l.end+1, l.fields
	}
	for i, column := range s.wanted {
		s.plainCells(s.Cells[i][from:][:n], uint32(column), starts, ends)
		if s.nextQuote < s.window+int(start) {
			unwrap(s.Cells[i][from:][:n])
		}
	}
	s.Pos = s.window + int(start)
	s.Lines += n
	s.fields = fields
	s.pending = s.pending[n:]
	return n
}

// passWrappers is the Dialect's, in positions within the window. It passes none in a row that may be blank.
func (s *Splitter) passWrappers(start, end, quote, firstField uint32) uint32 {
	text := s.text[s.window:]
	if quote == start && (text[start+1] == '"' || s.unusual[text[start+1]]) {
		return quote
	}
	fieldEnds := s.index.fieldEnds[firstField:][:s.dialect.Width]
	return uint32(s.dialect.passWrappers(text, int(start), int(end), int(quote), fieldEnds))
}

func unwrap(cells [][]byte) {
	for i, cell := range cells {
		if len(cell) > 0 && cell[0] == '"' {
			cells[i] = cell[1 : len(cell)-1]
		}
	}
}

func (s *Splitter) plainCells(cells [][]byte, column uint32, starts, ends []uint32) {
	text, window, padded := s.text, uint32(s.window), s.dialect.Padded
	for i := range cells {
		field, start := s.firsts[i]+column, starts[i]
		if column > 0 {
			start = window + s.index.fieldEnds[field-1] + 1
		}
		for padded && isSpace(text[start]) {
			start++
		}
		cells[i] = text[start:min(window+s.index.fieldEnds[field], ends[i])]
	}
}

// indexMore indexes a window from Pos, unless that holds no whole line.
func (s *Splitter) indexMore() bool {
	text := s.text[s.Pos:min(s.Pos+windowSize, len(s.text))]
	text = text[:len(text)/wordSize*wordSize]
	if bytes.IndexByte(text, s.dialect.EOL) < 0 {
		return false
	}
	p := s.dialect.pattern()
	s.window = s.Pos
	s.fields = 0
	s.pending = s.index.lines[:s.index.build(text, &p)]
	return true
}

// anyLine takes one row or other line, of whatever kind.
func (s *Splitter) anyLine(slot int) (isData bool, err *RowError) {
	start, row := s.Pos, &s.row
	row.SplitToWidth(s.dialect, s.text, start)
	s.Pos = row.Next
	s.Lines += bytes.Count(s.text[start:s.Pos], []byte{s.dialect.EOL})
	for len(s.pending) > 0 && s.window+int(s.pending[0].end) < s.Pos {
		s.fields, s.pending = s.pending[0].fields, s.pending[1:]
	}
	width := s.dialect.Width
	fits := row.Count == width && (!s.dialect.TrailingSep || len(bytes.TrimSpace(row.Cells[row.Count-1])) == 0)
	hasValue := func() bool { return s.wanted[0] < len(row.Cells) && s.isValue(row.Cells[s.wanted[0]]) }
	switch {
	case row.Filled == 0 && (!row.Quoted || row.Count > 1): // a lone "" is how pandas writes a missing value
		s.Tail.blank()
		return false, nil
	case s.text[start] == '#' && (!fits || !hasValue()):
		return false, nil
	case row.Unclosed:
		return false, &RowError{start, "a quote opens a field and is never closed; close it, or remove it"}
	case !fits:
		problem := &RowError{start, fmt.Sprintf("the row has %d fields where %d are expected; repair it, "+
			"put fields that hold the separator in quotes, or name the separator with --sep", row.Count, width)}
		if row.Count == width {
			problem.Problem = "the row has one field more than the header; add the missing name to the header, " +
				"at the front if the rows start with row names"
		}
		return false, s.Tail.misfit(problem, hasValue())
	}
	if s.text[start] == '#' && s.wanted[0] > 0 {
		s.Hashed++
	}
	s.Starts[slot], s.Ends[slot] = uint32(start), uint32(row.End)
	for i, column := range s.wanted {
		s.Cells[i][slot] = row.Cells[column]
	}
	return true, s.Tail.data()
}
