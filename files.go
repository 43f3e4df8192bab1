package qscan

import (
	"cmp"
	"context"
	"io"

	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/stage/reading"
	"github.com/qscan/qscan/internal/stage/writing"
	"github.com/qscan/qscan/internal/sys/usage"
)

// Input says which tables are read, and which of their rows form a family. The format and the
// compression of each table are told from its bytes.
type Input struct {
	// Paths names the tables: files, or folders of Parquet or Arrow files. The path "-" is Stdin,
	// which is os.Stdin by default.
	Paths []string
	Stdin io.Reader
	// PColumns are names or 1-based numbers. By default, one column is detected.
	PColumns []string
	// Scale follows from the column's name by default.
	Scale Scale
	// PFrom computes the p-values, and adds them as p_computed: "z=Z", "beta=BETA,se=SE", "or=OR,se=SE",
	// "t=T,df=58", "chisq=CHISQ" or "mantissa=M,exponent=E". The first four may end in ",tail=upper" or
	// ",tail=lower".
	PFrom string
	// By and PerFile make a family of each group of rows, and of each file. By default all rows of
	// all files are one family.
	By      []string
	PerFile bool
	// Where holds conditions, such as "TEST=ADD" or "info>=0.8", that a row must meet to be counted.
	Where []string
	// AllRows pools rows although their TEST column differs.
	AllRows bool
	// Sep is tab, comma, semicolon, space, whitespace or one mark. By default it is detected.
	Sep string
	// NoHeader says that the first line is data.
	NoHeader bool
	// AllowMissingEOF accepts BGZF or an Arrow stream without its end marker.
	AllowMissingEOF bool
	// Sheet is a workbook's sheet, by name or 1-based number. By default it is the only one with a p column.
	Sheet string
	// AllSheets makes a table, and a family, of each sheet with a p column. It implies PerFile.
	AllSheets bool
}

// Output says where and how a table is written. A file is replaced only when the job has succeeded.
type Output struct {
	// Path's suffix picks the format: .gz, .bgz, .zst, .parquet, .arrow, .feather, .arrows, .xlsx, or else
	// text. The path "-" is Stdout, which is os.Stdout by default.
	Path   string
	Stdout io.Writer
	// NegLog10 writes results as -log10.
	NegLog10 bool
	// Digits is 15 by default. 17 gives the shortest text that reads back exactly.
	Digits int
	// NA is the text of a missing result, "NA" by default.
	NA *string
	// Prefix goes before the new columns' names.
	Prefix string
	// Sep is the separator of text: tab, comma, semicolon, space or one mark. By default it is the input's.
	Sep string
	// Level is 0 to 9 for gzip and 1 to 22 for zstd. The default is fast.
	Level *int
	// Index writes a tabix index beside each table, which must be BGZF, tab-separated and sorted by
	// position.
	Index bool
	// ChromosomeColumn and PositionColumn serve the index, the report and the folds of IHW. IDColumn names the
	// variants, and may spell their places. All are detected by default.
	ChromosomeColumn, PositionColumn string
	IDColumn                         string
	// Strict makes any warning an error, so that no output is written. It needs no Path.
	Strict bool
}

// Resources are what a job may use. They do not change its results.
type Resources struct {
	// Threads is by default the number of CPUs that affinity, cgroups and Slurm allow.
	Threads int
	// Memory is the job's budget in bytes, at least 64 MiB. The default is 1 GiB, or 3/4 of a smaller
	// cgroup or Slurm limit. The job's live data stay within it, and the rest goes to TempDir.
	//
	// It does not bound garbage that is not collected yet, which can double the heap. To bound the
	// process as the command does, set GOMEMLIMIT (or call runtime/debug.SetMemoryLimit) to what
	// the rest of your program needs, plus Memory, less 3% and 18 MiB for the program's code.
	Memory int64
	// TempDir is by default SLURM_TMPDIR, TMPDIR, or the system's folder.
	TempDir string
}

// An AdjustJob is what the commands adjust, summary and empirical do.
type AdjustJob struct {
	Input Input
	// With neither Output.Path nor OutDir, the tables are analysed and none is written.
	Output Output
	// OutDir gets one output for each input, under its name and in its format.
	OutDir string
	// Significant writes only the rows that the first method rejects.
	Significant bool
	// Lead writes only the row with each family's smallest p-value, the first on a tie.
	Lead bool
	// SummaryPath gets every family's figures as JSON, and ReportPath gets plots as HTML.
	SummaryPath, ReportPath string
	// MultiQCPath gets each family's main figures for MultiQC, which looks for names like *_mqc.json.
	MultiQCPath string
	// FiguresDir gets each of the report's plots as a file. FigureFormat is "pdf", the default, "svg" or "png".
	FiguresDir, FigureFormat string
	Statistics               Statistics
	// TestsFrom names a table with the true number of tests of each group of Input.By, such as a
	// permutation pass. It does for each family what Statistics.Tests does for all.
	TestsFrom string
	// Permutations, if set, says that the inputs hold test statistics in place of p-values.
	Permutations *Permutations
	Resources    Resources
	// These are names or 1-based numbers of the columns that stand for Options.Weights, Filter, Covariate
	// and Folds. FoldsBy is by default the chromosome, also from variant IDs, or else a gene that repeats.
	WeightColumn, FilterColumn, Covariate, FoldsBy string
}

// Permutations turn test statistics into p-values, as [Empirical] does. These are added as the
// column p_empirical, and then adjusted.
type Permutations struct {
	// NullPath names the table of statistics under the null.
	NullPath string
	// StatColumn is the inputs' column, "stat" by default. NullColumn is by default the same, or
	// else the null table's only column.
	StatColumn, NullColumn string
	Tail                   Tail
}

// A CombineJob is what the command combine does. It needs an Output.Path.
type CombineJob struct {
	Input  Input
	Output Output
	// Methods and Tests are as in [CombineOptions].
	Methods []string
	Tests   int64
	// WeightColumn is a name or a 1-based number.
	WeightColumn string
	Resources    Resources
}

// A Summary is what a job found, over all its families.
type Summary struct {
	Families int
	// PValues counts those that were used, and Missing those that were absent. Excluded counts the
	// rows that failed Input.Where.
	Rows, PValues, Missing, Excluded int64
	Warnings                         []string
}

// An AdjustSummary is what [AdjustFiles] found. AdjustJob.SummaryPath gives it family by family.
type AdjustSummary struct {
	Summary
	// Discoveries holds for each method the number of results at or below Alpha.
	Discoveries []int64
	// MinPi0 and MaxPi0 span the families that have p-values. They are 1 if none has.
	MinPi0, MaxPi0 float64
}

// AdjustFiles writes tables back with adjusted p-values as added columns. If it fails or ctx ends,
// no output file has changed and no scratch file remains.
func AdjustFiles(ctx context.Context, job AdjustJob) (*AdjustSummary, error) {
	r, err := job.request(analysis.DefaultOptions())
	if err != nil {
		return nil, err
	}
	r.Command = "qscan.AdjustFiles"
	s, err := pipeline.Adjust(ctx, r)
	if err != nil {
		return nil, err
	}
	return &AdjustSummary{Summary: *summaryOf(s), Discoveries: s.Discoveries, MinPi0: s.MinPi0, MaxPi0: s.MaxPi0}, nil
}

func (job AdjustJob) request(defaults analysis.Options) (pipeline.Request, error) {
	r := newRequest(job.Input, job.Output, job.Resources)
	r.Stats = defaults
	r.Stats.TestsFrom = job.TestsFrom
	r.Write.SummaryPath, r.Write.ReportPath = job.SummaryPath, job.ReportPath
	r.Write.Dir, r.Write.Significant = job.OutDir, job.Significant
	r.Write.Lead = job.Lead
	r.Write.MultiQCPath = job.MultiQCPath
	r.Write.FiguresDir, r.Write.FigureFormat = job.FiguresDir, job.FigureFormat
	r.Stats.WeightColumn, r.Stats.FilterColumn = job.WeightColumn, job.FilterColumn
	r.Stats.Covariate, r.Stats.FoldsBy = job.Covariate, job.FoldsBy
	if err := job.Statistics.applyTo(&r); err != nil {
		return r, err
	}
	if p := job.Permutations; p != nil {
		if p.NullPath == "" || len(job.Input.PColumns) > 0 || job.Input.Scale != "" {
			return r, usage.Errorf("Permutations need a NullPath, and take StatColumn in place of PColumns and Scale")
		}
		r.Stats.NullPath, r.Stats.NullColumn = p.NullPath, p.NullColumn
		r.Read.PColumns = []string{cmp.Or(p.StatColumn, "stat")}
		r.Read.Tail = string(cmp.Or(p.Tail, Upper))
	}
	return r, nil
}

func summaryOf(s *writing.Summary) *Summary {
	return &Summary{s.Families, s.Rows, s.PValues, s.Missing, s.Excluded, s.Warnings}
}

// CombineFiles writes a table with one row for each group: its labels, its number of tests, and
// each method's combined p-value. It fails as cleanly as [AdjustFiles].
func CombineFiles(ctx context.Context, job CombineJob) (*Summary, error) {
	if job.Output.Path == "" {
		return nil, usage.Errorf("no output; set Output.Path to a file, or to - for Output.Stdout")
	}
	r := newRequest(job.Input, job.Output, job.Resources)
	r.Stats = analysis.Options{Methods: job.Methods, Tests: job.Tests, WeightColumn: job.WeightColumn}
	s, err := pipeline.Combine(ctx, r)
	if err != nil {
		return nil, err
	}
	return summaryOf(s), nil
}

func newRequest(in Input, out Output, resources Resources) pipeline.Request {
	r := pipeline.NewRequest()
	r.Inputs = in.Paths
	r.Read = reading.Options{
		PColumns: in.PColumns, Scale: string(in.Scale), By: in.By, PerFile: in.PerFile, Where: in.Where,
		AllRows: in.AllRows, Sep: in.Sep, NoHeader: in.NoHeader, AllowMissingEOF: in.AllowMissingEOF, Sheet: in.Sheet,
		PFrom: in.PFrom, AllSheets: in.AllSheets,
	}
	if in.Stdin != nil {
		r.Stdin = in.Stdin
	}
	if out.Stdout != nil {
		r.Stdout = out.Stdout
	}
	r.Write.Path, r.Write.NegLog10, r.Write.Prefix = out.Path, out.NegLog10, out.Prefix
	r.Write.Sep, r.Write.Index = out.Sep, out.Index
	r.Write.Strict = out.Strict
	r.Write.ChromosomeColumn, r.Write.PositionColumn = out.ChromosomeColumn, out.PositionColumn
	r.Write.IDColumn = out.IDColumn
	r.Write.Digits = cmp.Or(out.Digits, r.Write.Digits)
	override(&r.Write.NA, out.NA)
	override(&r.Write.Level, out.Level)
	r.Threads = cmp.Or(resources.Threads, r.Threads)
	r.Memory = cmp.Or(resources.Memory, r.Memory)
	r.TempDir = cmp.Or(resources.TempDir, r.TempDir)
	return r
}
