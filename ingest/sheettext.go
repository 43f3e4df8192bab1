package ingest

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/format/xlsx"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/sys/message"
)

var sheetDialect = delimited.Dialect{Sep: '\t', EOL: '\n'}

// in returns the rules for text whose dialect is known.
func (r *rules) in(d delimited.Dialect) *rules {
	known := *r
	known.dialects = []delimited.Dialect{d}
	return &known
}

// A sheetText writes a sheet as lines, one for each row from the header on.
type sheetText struct {
	*model.Sheet
	book *xlsx.Book
	file string // with the sheet's name
}

// sampleSheet returns a sheet's first rows as text of at least a width, and where each row ends.
func sampleSheet(book *xlsx.Book, sheet string, width int) (text []byte, ends []int, err error) {
	const sampleRows, sampleBytes = 150, 1 << 20
	var rows [][]string
	size := 0
	err = book.EachRow(sheet, sampleRows, func(_ int, cells []string) error {
		if size < sampleBytes {
			rows, width = append(rows, cells), max(width, len(cells))
			size += len(strings.Join(cells, "\t"))
		}
		return nil
	})
	d := sheetDialect
	d.Width = width
	for _, cells := range rows {
		text = appendSheetRow(text, cells, d)
		ends = append(ends, len(text))
	}
	return text, ends, err
}

func isFilled(cell string) bool {
	return strings.ContainsFunc(cell, func(c rune) bool { return c > ' ' })
}

func appendSheetRow(dst []byte, cells []string, d delimited.Dialect) []byte {
	if !slices.ContainsFunc(cells, isFilled) {
		return append(dst, '\n')
	}
	for i := range d.Width {
		if i < len(cells) {
			likeComment := i == 0 && strings.HasPrefix(cells[i], "#")
			dst = d.AppendField(dst, []byte(cells[i]), likeComment)
		}
		dst = append(dst, d.Sep)
	}
	dst[len(dst)-1] = '\n'
	return dst
}

// describe finds the header as in any text. It sets the input's layout, and returns the header's line.
func (t *sheetText) describe(r *reader, in *model.Input) (s *selection, head []byte, err error) {
	if t.Survey, err = t.book.Survey(t.Name); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", t.file, err)
	}
	d := delimited.Dialect{Sep: cmp.Or(r.needs.Sep, sheetDialect.Sep), EOL: '\n', Width: t.Width}
	sample, ends, err := sampleSheet(t.book, t.Name, t.Width)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", t.file, err)
	}
	s, layout, err := describeText(r.rules.in(sheetDialect), r.needs, t.file, sample)
	if err != nil {
		return nil, nil, err
	}
	if len(s.names) != t.Width {
		return nil, nil, fmt.Errorf("%s: the sheet's header is not found; save the sheet as CSV", t.file)
	}
	t.HeaderRow, _ = slices.BinarySearch(ends, layout.BodyStart+1)
	d.DecimalComma = layout.DecimalComma
	in.Layout = model.Layout{Dialect: d, HeaderEnd: -1}
	if layout.HeaderEnd >= 0 {
		head = appendSheetRow(nil, s.names, d)
		in.Layout.HeaderEnd, in.Layout.BodyStart = len(head)-1, len(head)
	}
	return s, head, t.checkCells(s)
}

// checkCells looks for cells that Excel shows with a value, but that store none.
func (t *sheetText) checkCells(s *selection) error {
	for at, wanted := range s.wanted {
		name := message.Quote(s.nameOf(at))
		if row := t.Unstored[wanted.Column]; row > t.HeaderRow {
			return fmt.Errorf("%s:%d: column %s has a formula whose result is not stored; "+
				"open the workbook in Excel or LibreOffice, and save it", t.file, row, name)
		}
		if t.Merged[wanted.Column] > t.HeaderRow {
			s.doubts = append(s.doubts, fmt.Sprintf("column %s has merged cells, of which only the top one holds "+
				"the value; unmerge and fill them", name))
		}
	}
	return nil
}

// writeBody writes the rows below the header. It leaves out notes: the last rows, after an empty
// one, that have only one cell each and nothing in the p column.
func (t *sheetText) writeBody(ctx context.Context, out io.Writer, d delimited.Dialect, s *selection) error {
	const mostNotes = 64 << 10 // bytes
	var pending []byte
	var pendingRows []bool
	column := s.wanted[0].Column
	err := t.book.EachRow(t.Name, t.LastRow, func(row int, cells []string) error {
		if row <= t.HeaderRow {
			return nil
		}
		first := slices.IndexFunc(cells, isFilled)
		pending = appendSheetRow(pending, cells, d)
		pendingRows = append(pendingRows, first >= 0)
		mayBeNote := first < 0 ||
			first != column && !slices.ContainsFunc(cells[first+1:], isFilled) && bytes.HasPrefix(pending, []byte("\n"))
		if mayBeNote && len(pending) < mostNotes {
			return nil
		}
		_, err := out.Write(pending)
		t.HasData = append(t.HasData, pendingRows...)
		pending, pendingRows = pending[:0], pendingRows[:0]
		return cmp.Or(err, context.Cause(ctx))
	})
	if err != nil {
		return fmt.Errorf("%s: %w", t.file, err)
	}
	return nil
}
