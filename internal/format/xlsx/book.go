// Package xlsx reads Excel workbooks (ECMA-376) through excelize, and writes them as streams.
//
// excelize's own writing is avoided. It holds a whole sheet as objects, and it calls methods by
// reflection, which makes the linker keep every method in the program: 4 MB more in each run.
package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/qscan/qscan/internal/format/codec"
)

// The most that a sheet holds.
const (
	MaxRows    = excelize.TotalRows
	MaxColumns = excelize.MaxColumns
)

// Is reports whether an archive is a workbook.
func Is(archive *zip.Reader) bool { return member(archive, "xl/workbook.xml") != nil }

func member(archive *zip.Reader, name string) *zip.File {
	at := slices.IndexFunc(archive.File, func(f *zip.File) bool {
		return strings.EqualFold(strings.ReplaceAll(f.Name, `\`, "/"), name)
	})
	if at < 0 {
		return nil
	}
	return archive.File[at]
}

// Memory estimates, from the archive's directory alone, what an open Book takes. excelize keeps the
// bytes of every part, and makes objects of those that the sheets share.
func Memory(archive *zip.Reader) int64 {
	const asObjects, beyondAnyMemory = 10, 1 << 50
	total := 0.0
	for _, f := range archive.File {
		weight := 1.25
		if slices.Contains([]string{"xl", "xl/theme", "xl/_rels"}, path.Dir(strings.ReplaceAll(f.Name, `\`, "/"))) {
			weight = asObjects
		}
		total += weight*float64(f.UncompressedSize64) + 2*float64(f.CompressedSize64)
	}
	return int64(min(total, beyondAnyMemory))
}

// A Book is an open workbook. It is not safe for concurrent use, and needs no closing.
type Book struct {
	// Sheets names the sheets that hold cells, in the order of their tabs.
	Sheets []string

	file  *excelize.File
	parts map[string]*zip.File // of each sheet
	// uncalculated says that the writer left the formulas for Excel to work out.
	uncalculated bool
}

// Open reads the bytes of an archive.
func Open(archive *zip.Reader, data io.Reader) (b *Book, err error) {
	defer catch(&err)
	for _, f := range archive.File { // excelize would overlook a wrong checksum
		if err := readMember(f, discard); err != nil {
			return nil, err
		}
	}
	const noScratchFiles = 1 << 50
	b = &Book{parts: map[string]*zip.File{}}
	b.file, err = excelize.OpenReader(data,
		excelize.Options{RawCellValue: true, UnzipSizeLimit: noScratchFiles, UnzipXMLSizeLimit: noScratchFiles})
	if err != nil {
		return nil, damaged(err)
	}
	return b, b.findSheets(archive)
}

func (b *Book) findSheets(archive *zip.Reader) error {
	var links struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		}
	}
	decode := func(r io.Reader) error { return damaged(xml.NewDecoder(r).Decode(&links)) }
	if err := readMember(member(archive, "xl/_rels/workbook.xml.rels"), decode); err != nil {
		return err
	}
	for _, sheet := range b.file.WorkBook.Sheets.Sheet {
		for _, link := range links.Relationship {
			if link.ID != sheet.ID || path.Base(link.Type) != "worksheet" {
				continue
			}
			target, isAbsolute := strings.CutPrefix(link.Target, "/")
			if !isAbsolute {
				target = path.Join("xl", target)
			}
			b.Sheets = append(b.Sheets, sheet.Name)
			b.parts[sheet.Name] = member(archive, target)
		}
	}
	calculation := b.file.WorkBook.CalcPr
	b.uncalculated = calculation != nil && calculation.FullCalcOnLoad != nil && *calculation.FullCalcOnLoad
	return nil
}

// EachRow visits the stored values of a sheet's first rows. Rows count from 1, and end at their last value.
func (b *Book) EachRow(sheet string, last int, visit func(row int, cells []string) error) (err error) {
	defer catch(&err)
	rows, err := b.file.Rows(sheet)
	if err != nil {
		return damaged(err)
	}
	for row := 1; row <= last && rows.Next(); row++ {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return damaged(err)
		}
		if err := visit(row, cells); err != nil {
			return err
		}
	}
	return damaged(rows.Close())
}

func readMember(f *zip.File, use func(io.Reader) error) error {
	if f == nil {
		return damaged("a part is missing")
	}
	content, err := codec.OpenMember(f)
	if err != nil {
		return err
	}
	return use(content)
}

func discard(r io.Reader) error {
	_, err := io.Copy(io.Discard, r)
	return err
}

// damaged returns nil if there is no cause.
func damaged(cause any) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("the workbook is damaged (%v); copy it again, or open it in Excel and save it", cause)
}

// catch turns a panic of excelize, which trusts its input in places, into an error.
func catch(err *error) {
	cause := recover()
	if cause != nil {
		*err = damaged(cause)
	}
}
