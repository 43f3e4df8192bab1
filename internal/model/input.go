package model

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/qscan/qscan/internal/format/codec"
	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/format/folder"
	"github.com/qscan/qscan/internal/format/vcf"
	"github.com/qscan/qscan/internal/format/xlsx"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/fsys"
	"github.com/qscan/qscan/internal/sys/message"
)

// Stdin is the path that means standard input.
const Stdin = "-"

// A File is a file or stream that a job is to read.
type File struct {
	Path, Name string
	// Size is 0 if it is unknown.
	Size int64
	folder.Member
}

// FileAt returns the File at a path, under the name that messages give it.
func FileAt(path string) *File {
	if path == Stdin {
		return &File{Path: path, Name: "stdin"}
	}
	return &File{Path: path, Name: path}
}

// TableName returns what --per-file calls the file's family.
func (f *File) TableName() string { return cmp.Or(f.Folder, f.Name) }

// An Input is a File, or one sheet of it, as reading found it.
type Input struct {
	*File
	// Info is nil if the input can be read only once.
	Info   *fsys.Version
	Format Format
	// Layout is zero if the input is not text.
	Layout Layout
	// VCF is set if the text is one. It has a row for each alternate allele of a record.
	VCF *VCF
	// Sheet is set if the input is a workbook. Layout is then that of the sheet as text.
	Sheet *Sheet
	// Names holds a name for each field of a row. Without a header they are numbers.
	Names []string
	P     []PColumn
	// Labels names the column of each of Needs.Labels that the input has.
	Labels map[Role]string
	// LabelColumns numbers those columns from 0, since names may repeat. A Chromosome and a Position share
	// a column if its IDs spell them.
	LabelColumns map[Role]int
	Parts        []Part
	Tally        Tally

	Source Source
	// LongestBlock is in bytes of text.
	LongestBlock int
}

// HasLabel reports whether the input has a column for a role. Its name may be empty, as that of R's row names is.
func (in *Input) HasLabel(role Role) bool {
	_, has := in.Labels[role]
	return has
}

// A Format is how a table is stored.
type Format struct {
	Container   Container
	Compression codec.Kind
}

// A Container is a Format apart from its compression.
type Container int

// The containers.
const (
	Text Container = iota
	Parquet
	ArrowFile
	ArrowStream
	Workbook
)

// A Layout is how a text table is written.
type Layout struct {
	delimited.Dialect
	// HeaderEnd is where the header's last field ends, or -1 if there is no header.
	HeaderEnd int
	// BodyStart is where the line after the header, and after Perseus' annotations below it, starts.
	BodyStart int
	// QuotedNames says that the header's names are in quotes, as R writes them.
	QuotedNames bool
	// RowNames says that the header has no name for the first field, as R writes it.
	RowNames bool
}

// A VCF says where the results go in a GWAS-VCF.
type VCF struct {
	vcf.Header
	// PColumnOf holds each sample's index in Input.P, or -1.
	PColumnOf []int
}

// A Sheet says where an input's rows are in its workbook. Its Source gives them as text.
type Sheet struct {
	xlsx.Table
	// Apart says that --all-sheets made the sheet an input, which is then named after both it and its file.
	Apart bool
	// WithBook opens the workbook again, and fails if it has changed.
	WithBook func(use func(*xlsx.Book) error) error
}

// A PColumn is a column of p-values, or of statistics.
type PColumn struct {
	Name  string
	Scale pvalue.Scale
	// LogTwin names a column that seems to hold the same p-values on a log scale.
	LogTwin string
	// From is the --p-from that gives the p-values, if they are computed. Statistics is one that gives
	// the same p-values as the column, in the first rows. Later inputs with the same header lack it.
	From, Statistics string
	// BaseGuessed says that the name has "log" without a base, and that 10 was assumed.
	BaseGuessed bool
	// Trait is the sample of a VCF that the column belongs to.
	Trait string
}

// ComputedColumn names the p-values that come from other columns. It comes before the planned columns.
const ComputedColumn = "p_computed"

// IsComputed reports whether the p-values are, and so are written too.
func (c PColumn) IsComputed() bool { return c.From != "" }

// DescribeColumns says which columns were read, and on which scales.
func DescribeColumns(columns []PColumn) string {
	const most = 6
	var list []string
	for _, c := range columns[:min(len(columns), most)] {
		kind := "scale " + c.Scale.String()
		if c.Scale.IsStatistic() {
			kind = "statistic, tail " + c.Scale.String()
		} else if c.From != "" {
			kind = "from " + message.Printable(c.From)
		}
		list = append(list, fmt.Sprintf("%s (%s)", message.Printable(c.Name), kind))
	}
	if len(columns) > most {
		list = append(list, "and more")
	}
	return strings.Join(list, ", ")
}
