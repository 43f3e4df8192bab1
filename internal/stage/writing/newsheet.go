package writing

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/format/columnar"
	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/format/xlsx"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/sys/message"
)

// writeNewWorkbook joins the inputs in one sheet, or under --all-sheets gives each its own.
func (r *resultCells) writeNewWorkbook(ctx context.Context, out io.Writer, inputs []*model.Input,
	allowsMacros bool) error {
	sheets, names := [][]*model.Input{inputs}, []string{"Sheet1"}
	if hasSheetsApart(inputs) {
		sheets, names = slices.Collect(slices.Chunk(inputs, 1)), nil
		for _, in := range inputs {
			names = append(names, tabOf(in))
		}
	}
	book, err := xlsx.NewWriter(out, names, allowsMacros)
	if err != nil {
		return err
	}
	for _, joined := range sheets {
		if err := r.writeNewSheet(ctx, book, joined); err != nil {
			return err
		}
	}
	if err := r.texts.err(); err != nil {
		return err
	}
	return book.Close()
}

func tabOf(in *model.Input) string {
	if in.Sheet != nil {
		return in.Sheet.Sheet
	}
	return filepath.Base(in.Name)
}

// writeNewSheet goes through the rows twice: first to see that they fit, and which columns hold only numbers.
func (r *resultCells) writeNewSheet(ctx context.Context, book *xlsx.Writer, inputs []*model.Input) error {
	names := inputs[0].Names
	if inputs[0].Layout.TrailingSep {
		names = names[:len(names)-1]
	}
	isText, rows, err := r.surveyRows(ctx, inputs, names)
	if err != nil {
		return err
	}
	header := xlsx.TextCells(slices.Concat(names, r.addedNames(inputs[0].P)))
	if err = book.NextSheet(int(rows)+1, len(header)); err == nil {
		err = book.Add(header)
	}
	for i := 0; i < len(inputs) && err == nil; i++ {
		if in := inputs[i]; in.Sheet != nil {
			err = r.copySheetRows(ctx, book, in)
		} else {
			err = r.copyTextRows(ctx, book, in, isText)
		}
	}
	return err
}

// copySheetRows takes the cells from the workbook itself, because their text has lost their types.
func (r *resultCells) copySheetRows(ctx context.Context, book *xlsx.Writer, in *model.Input) error {
	nextRow := r.sheetResults(ctx, in)
	return in.Sheet.WithBook(func(source *xlsx.Book) error {
		return source.EachDataRow(&in.Sheet.Table, func(cells []xlsx.Cell) error {
			row, err := nextRow()
			if err != nil || !r.keeps(row) {
				return err
			}
			return book.Add(r.appendRow(cells, row))
		})
	})
}

func (r *resultCells) copyTextRows(ctx context.Context, book *xlsx.Writer, in *model.Input, isText []bool) error {
	var row []xlsx.Cell
	return r.eachRow(ctx, []*model.Input{in}, len(isText), func(_ *model.Input, i int, cells [][]byte) error {
		r.res.Progress.Done.Add(1)
		if !r.keeps(i) {
			return nil
		}
		row = row[:0]
		for column, cell := range cells {
			if !isText[column] {
				cell = asNumeral(cell, in)
			}
			row = append(row, xlsx.Cell{Text: cell, Numeric: !isText[column]})
		}
		row = r.appendRow(row, i)
		return book.Add(row)
	})
}

// surveyRows goes by whole columns, so that the gene 2310009E13 stays text among its like.
func (r *resultCells) surveyRows(ctx context.Context, inputs []*model.Input, names []string) (isText []bool,
	kept int64, err error) {
	for _, name := range names {
		if err := xlsx.CheckText([]byte(name)); err != nil {
			return nil, 0, fmt.Errorf("%s: a column is called %s, but %w", inputs[0].Name, message.Quote(name), err)
		}
	}
	isText = make([]bool, len(names))
	for _, in := range inputs {
		if err := markDeclaredText(in, isText); err != nil {
			return nil, 0, err
		}
	}
	width := len(names) + len(r.addedNames(inputs[0].P))
	err = r.eachRow(ctx, inputs, len(names), func(in *model.Input, i int, cells [][]byte) error {
		for column, cell := range cells {
			isText[column] = isText[column] || !suitsNumbers(cell, in)
			if err := xlsx.CheckText(cell); err != nil && r.keeps(i) {
				return fmt.Errorf("%s: column %s holds %s, but %w", in.Name, message.Quote(names[column]),
					message.Quote(cell), err)
			}
		}
		if r.keeps(i) {
			kept++
		}
		return checkSheetSize(in.Name, kept, width)
	})
	return isText, kept, err
}

// markDeclaredText marks the columns that a columnar input types as text, whatever they hold.
func markDeclaredText(in *model.Input, isText []bool) error {
	source, ok := in.Source.(model.TableSource)
	if !ok {
		return nil
	}
	table, closer, err := source.OpenTable()
	if err != nil {
		return err
	}
	for column := range min(len(isText), len(table.Columns())) {
		isText[column] = isText[column] || table.HoldsText(column)
	}
	return closer.Close()
}

func asNumeral(cell []byte, in *model.Input) []byte {
	cell = bytes.TrimSpace(cell)
	if in.Layout.DecimalComma {
		return bytes.ReplaceAll(cell, []byte(","), []byte("."))
	}
	return cell
}

// suitsNumbers allows a missing value, an infinity and a bound such as <2.2e-16, which stay text.
// Beside decimal commas, 1.234 may stand for thousands, so it does not suit.
func suitsNumbers(cell []byte, in *model.Input) bool {
	if in.Layout.DecimalComma && len(cell) > 1 && bytes.IndexByte(cell, '.') >= 0 {
		return false
	}
	cell = asNumeral(cell, in)
	return len(cell) == 0 || xlsx.LooksNumeric(bytes.TrimPrefix(cell, []byte("<"))) || pvalue.IsMissing(cell) ||
		bytes.EqualFold(bytes.TrimLeft(cell, "+-"), []byte("inf"))
}

// eachRow visits the first width cells of every row, with the row's index among the loaded results.
func (r *resultCells) eachRow(ctx context.Context, inputs []*model.Input, width int,
	visit func(in *model.Input, row int, cells [][]byte) error) error {
	as := model.Rendering{Sep: ',', Memory: r.res.Budget.Spare(r.held, budget.TableDecoding)}
	for _, in := range inputs {
		block := &textBlock{floats: floats{pass: r.pass}, cells: width, dialect: in.Layout.Dialect}
		if block.dialect.Sep == 0 {
			block.dialect = delimited.Dialect{Sep: as.Sep, EOL: '\n', Width: width}
		}
		visitRow := func(row int, cells [][]byte) error { return visit(in, row, cells) }
		err := in.Source.ReadLines(ctx, as, func(lines model.LineReader) error {
			for block.reader = lines; ; {
				err := lines.Next(&block.lines, math.MaxInt)
				if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
					return nil
				}
				if err == nil {
					err = cmp.Or(context.Cause(ctx), r.visitBlock(block, visitRow))
				}
				if err != nil {
					return err
				}
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *resultCells) visitBlock(block *textBlock, visit func(row int, cells [][]byte) error) (err error) {
	var done int64
	cells := make([][]byte, block.cells)
	loadErr := block.Each(false, func(some *columnar.TextRows) {
		if err == nil {
			err = r.load(&r.results, model.Block{FirstRow: block.lines.FirstRow + done, Rows: uint32(some.Rows)})
		}
		for row := 0; row < some.Rows && err == nil; row++ {
			for i := range cells {
				cells[i] = some.At(row*len(cells) + i)
			}
			err = visit(row, cells)
		}
		done += int64(some.Rows)
	})
	return cmp.Or(loadErr, err)
}
