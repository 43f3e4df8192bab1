package pipeline

import (
	"slices"

	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
)

// An Option is a flag that several commands share, and the field of a Request that it sets.
type Option struct {
	Name, Short string
	Group       Group
	// Value points to the field.
	Value  any
	Syntax Syntax
	// Usage has the name of the value in backquotes.
	Usage string
	// Choices holds the words that a shell completes, separated by spaces.
	Choices string
	// IsPath and IsColumn refuse an empty value, as from an unset shell variable.
	IsPath, IsColumn bool
	// IsCommon lists it first in the help.
	IsCommon bool
	// IfRepeated, if set, ends the warning for a flag of one value that is given several.
	IfRepeated string
	// idle, if set, says why the Option has no effect on a plan, or returns "".
	idle func(model.Plan) string
}

// A Group is options that a command takes together. A shard stores those of PColumn, Input and
// Weights by name, and a curve those of Methods too.
type Group int

// The groups.
const (
	Destination Group = iota
	Methods
	// Counts are left out of a curve, which holds all that follows from them.
	Counts
	PColumn
	Input
	Weights
	Covariates
	Rows
	Index
	Places
	Numbers
	Summary
	Strictness
	Resources
)

// A Syntax is how a value is written, where its type does not say.
type Syntax int

// The syntaxes.
const (
	// Repeated gives a list one item at a time, and so allows commas in them.
	Repeated Syntax = iota + 1
	// Count is such as 20000 or 1e6, and Size such as 512M.
	Count
	Size
)

// Options returns the options of some groups, bound to r. To add one, give the Options of its stage
// a field, and name that here. Its flag, its place in shards and curves, and its way through Slurm follow.
func (r *Request) Options(groups ...Group) []Option {
	all := []Option{
		{Name: "output", Short: "o", Group: Destination, Value: &r.Write.Path, IsPath: true,
			Usage: "output `path`; .gz, .bgz, .zst, .parquet, .arrow, .feather, .arrows and .xlsx pick the format " +
				"(default: standard output)"},
		{Name: "out-dir", Group: Destination, Value: &r.Write.Dir, IsPath: true,
			Usage: "write one output for each input into this `folder`, under its name and in its format"},
		{Name: "method", Short: "m", Group: Methods, Value: &r.Stats.Methods, IsCommon: true,
			Usage: "`list` of adjustments, in the order of their columns"},
		{Name: "alpha", Group: Methods, Value: &r.Stats.Alpha, IsCommon: true,
			Usage: "`level` at which a test is significant"},
		{Name: "pi0", Group: Methods, Value: &r.Stats.Pi0,
			Usage: "`estimator` of the share of true nulls, or that share as a number"},
		{Name: "lambda", Group: Methods, Value: &r.Stats.Lambda, idle: lambdaIsIdle,
			Usage: "`value` from which the lambda and regression estimators count"},
		{Name: "tests", Group: Methods, Value: &r.Stats.Tests, Syntax: Count,
			Usage: "true size of each family, when only its smallest p-values are listed"},
		{Name: "tests-from", Group: Counts, Value: &r.Stats.TestsFrom, IsPath: true,
			Usage: "`table` with the true number of tests of each --by group, such as a permutation pass"},
		{Name: "tolerate", Group: Methods, Value: &r.Stats.Tolerate, idle: tolerateIsIdle,
			Usage: "`number` of false positives that kfwer allows"},
		{Name: "gc", Group: Methods, Value: &r.Stats.GC, Choices: "auto",
			Usage: "genomic control: divide each chi-square by this `lambda`, or by the family's own if auto"},
		{Name: "p-col", Short: "p", Group: PColumn, Value: &r.Read.PColumns, Syntax: Repeated, IsCommon: true,
			Usage: "`name` or 1-based number of the p column; repeat for several (default: detected)"},
		{Name: "p-scale", Group: PColumn, Value: &r.Read.Scale, Choices: "p neglog10 log10 ln phred",
			Usage: "`scale` of the p column: p, neglog10, log10, ln or phred (default: from its name)"},
		{Name: "p-from", Group: PColumn, Value: &r.Read.PFrom,
			Usage: "compute p from `columns`: z=Z, beta=B,se=SE, or=OR,se=SE or t=T,df=N, " +
				"each with [,tail=upper|lower]; chisq=X[,df=N]; mantissa=M,exponent=E"},
		{Name: "by", Group: Input, Value: &r.Read.By, IsCommon: true,
			Usage: "make a family of each group of rows that agree in these `columns`"},
		{Name: "per-file", Group: Input, Value: &r.Read.PerFile, IsCommon: true,
			Usage: "make a family of each file (default: all files are one family)"},
		{Name: "where", Group: Input, Value: &r.Read.Where, Syntax: Repeated,
			Usage: "count only rows that meet a `condition`: 'COL=A,B', or !=, <, <=, >, >=; repeatable"},
		{Name: "all-rows", Group: Input, Value: &r.Read.AllRows,
			Usage: "pool rows although their TEST column differs"},
		{Name: "sep", Group: Input, Value: &r.Read.Sep, Choices: "tab comma semicolon space whitespace",
			Usage: "field `separator`: tab, comma, semicolon, space, whitespace or one mark (default: detected)"},
		{Name: "sheet", Group: Input, Value: &r.Read.Sheet, IfRepeated: "for every sheet, give --all-sheets",
			Usage: "`name` or 1-based number of a workbook's sheet (default: the only one with a p column)"},
		{Name: "all-sheets", Group: Input, Value: &r.Read.AllSheets,
			Usage: "make a family of each sheet with a p column; implies --per-file"},
		{Name: "no-header", Group: Input, Value: &r.Read.NoHeader,
			Usage: "the first line is data"},
		{Name: "allow-missing-eof", Group: Input, Value: &r.Read.AllowMissingEOF,
			Usage: "accept BGZF or an Arrow stream without its end marker"},
		{Name: "weight-col", Group: Weights, Value: &r.Stats.WeightColumn, IsColumn: true,
			Usage: "`column` of prior weights, for bh (then the default), by and bonferroni"},
		{Name: "filter-col", Group: Covariates, Value: &r.Stats.FilterColumn, IsColumn: true,
			Usage: "first drop the rows that are low in this `column`, as DESeq2 does with baseMean"},
		{Name: "covariate", Group: Covariates, Value: &r.Stats.Covariate, IsColumn: true,
			Usage: "`column` of numbers or labels from which ihw learns its weights"},
		{Name: "folds-by", Group: Covariates, Value: &r.Stats.FoldsBy, IsColumn: true,
			Usage: "rows that agree in this `column` share a fold of ihw (default: chromosome, gene or random)"},
		{Name: "significant", Group: Rows, Value: &r.Write.Significant, IsCommon: true,
			Usage: "write only the rows that the first method rejects"},
		{Name: "lead", Group: Rows, Value: &r.Write.Lead,
			Usage: "write only each family's row with the smallest p, the first on a tie"},
		{Name: "index", Group: Index, Value: &r.Write.Index,
			Usage: "write a tabix index beside each .gz output, whose rows must be sorted by position"},
		{Name: "chr-col", Group: Places, Value: &r.Write.ChromosomeColumn, IsColumn: true,
			Usage: "`column` of chromosomes (default: detected)"},
		{Name: "pos-col", Group: Places, Value: &r.Write.PositionColumn, IsColumn: true,
			Usage: "`column` of positions (default: detected)"},
		{Name: "id-col", Group: Places, Value: &r.Write.IDColumn, IsColumn: true,
			Usage: "`column` of variant IDs, which may spell places as 1:1000:A:G does (default: detected)"},
		{Name: "prefix", Group: Numbers, Value: &r.Write.Prefix,
			Usage: "`text` to put before the added columns' names"},
		{Name: "neglog10", Group: Numbers, Value: &r.Write.NegLog10,
			Usage: "write results as -log10"},
		{Name: "digits", Group: Numbers, Value: &r.Write.Digits,
			Usage: "significant `digits`; 17 is the shortest text that reads back exactly"},
		{Name: "na", Group: Numbers, Value: &r.Write.NA,
			Usage: "`text` of a missing result"},
		{Name: "out-sep", Group: Numbers, Value: &r.Write.Sep, Choices: "tab comma semicolon space",
			Usage: "`separator` of text output: tab, comma, semicolon, space or one mark (default: the input's)"},
		{Name: "level", Group: Numbers, Value: &r.Write.Level,
			Usage: "compression `level`: 0 to 9 for gzip, 1 to 22 for zstd (default fast)"},
		{Name: "summary", Group: Summary, Value: &r.Write.SummaryPath, IsPath: true,
			Usage: "write each family's counts and estimates to this JSON `file`"},
		{Name: "report", Group: Summary, Value: &r.Write.ReportPath, IsPath: true, IsCommon: true,
			Usage: "write plots and tables to this HTML `file`"},
		{Name: "figures", Group: Summary, Value: &r.Write.FiguresDir, IsPath: true,
			Usage: "write each of the report's plots as a file in this `folder`"},
		{Name: "figure-format", Group: Summary, Value: &r.Write.FigureFormat, Choices: "pdf svg png",
			Usage: "`format` of those files: pdf, svg or png (default: pdf)"},
		{Name: "multiqc", Group: Summary, Value: &r.Write.MultiQCPath, IsPath: true,
			Usage: "write each family's main counts for MultiQC to this `file`, named *_mqc.json"},
		{Name: "strict", Group: Strictness, Value: &r.Write.Strict,
			Usage: "make any warning an error, with status 1 and no output"},
		{Name: "threads", Short: "t", Group: Resources, Value: &r.Threads,
			Usage: "`number` of threads in total (default: the CPUs that affinity, cgroups and Slurm allow)"},
		{Name: "memory", Group: Resources, Value: &r.Memory, Syntax: Size, IsCommon: true,
			Usage: "peak memory of the whole process, at least 64M " +
				"(default: 1G, or less under cgroups, Slurm or ulimit -v)"},
		{Name: "tmp-dir", Group: Resources, Value: &r.TempDir, IsPath: true,
			Usage: "`folder` for scratch files (default: SLURM_TMPDIR, TMPDIR, or the system's)"},
	}
	return slices.DeleteFunc(all, func(o Option) bool { return !slices.Contains(groups, o.Group) })
}

func lambdaIsIdle(plan model.Plan) string {
	if plan.Pi0Method == "lambda" || plan.Pi0Method == "regression" {
		return ""
	}
	return "this estimator of pi0; give --pi0 lambda to use it"
}

func tolerateIsIdle(plan model.Plan) string {
	if slices.ContainsFunc(plan.Methods, func(m finding.Method) bool { return m.Name == "kfwer" }) {
		return ""
	}
	return "these methods; give --method kfwer to use it"
}

func (r *Request) warnOfIdleOptions(plan model.Plan, warnings *job.Warnings) {
	if len(r.Given) == 0 {
		return
	}
	for _, option := range r.Options(Methods) {
		if r.Given[option.Name] && option.idle != nil && option.idle(plan) != "" {
			warnings.Addf("--%s has no effect on %s", option.Name, option.idle(plan))
		}
	}
}
