// Package budget divides --memory. Every share is in this file.
//
// The stages take turns with the working memory. What a stage keeps for later ones is "held", and
// is subtracted from what they get. The test adds up the worst case of each stage.
package budget

const (
	// programMemory is resident but outside the Go heap: mostly the program's own code.
	programMemory = 18 << 20
	// runtimeMemory is stacks, the collector's tables, and the small buffers of scratch files.
	runtimeMemory = 7 << 20
	// leastWorking is a little under what the smallest --memory gives.
	leastWorking = 32 << 20
	// fewFiles is the memory for describing files that runtimeMemory covers. More of it comes off the
	// working memory, down to leastBesideFiles, with which one worker of each kind still runs.
	fewFiles         = 256 << 10
	leastBesideFiles = 12 << 20
	// RowLimit is the longest row that any amount of memory allows.
	RowLimit = 16 << 20
)

// HeapLimit returns the limit for Go's collector under which a process stays within memory bytes.
func HeapLimit(memory int64) int64 { return memory - programMemory - memory/32 }

// A Share is a percentage of the working memory.
type Share struct {
	percent float64
	// spills marks an allowance, beyond which the data go to scratch files.
	spills bool
}

// Reading keeps these until the job ends. Once the groups outgrow FewGroups, the first six move to
// scratch files to make room for Groups.
var (
	Keys      = Share{12, true}
	Families  = Share{5, true}
	RowEnds   = Share{5, true}
	RowStarts = Share{3, true}
	Extras    = Share{4, true}
	TextCache = Share{4.5, true}

	PipedTables = Share{1, true}
	Blocks      = Share{0.5, true}
	PlotPoints  = Share{1, true}
	FewGroups   = Share{4, false}
	Groups      = Share{30, false}
)

// Loci and significant pairs store no extra columns, so these are parts of Extras. Candidates is for
// each of a few lists of tests.
var (
	Candidates  = Share{0.5, true}
	Chromosomes = Share{2, false}
)

// Ties is for the names of the features that are nearest to the leads of one block.
var Ties = Share{3, false}

// Sieve is for finding candidates in a reference panel, beside Workers.
var Sieve = Share{15, false}

// Reading uses either the first three, for text, or Tables, of which Footers is a part.
var (
	Decoders = Share{25, false}
	Workers  = Share{25, false}
	longRow  = Share{100.0 / 12, false}

	Tables  = Share{60, false}
	Footers = Share{5, false}
)

// A transform learns from the families in rounds, each within Learning, in the place of what scanning
// keeps. IHW's Weightings are held until the job ends.
var (
	Learning   = Share{9, false}
	Weightings = Share{6, false}
	Filterings = Share{0.25, true}
)

// Workbook bounds the texts and styles of one that is open, beside a few copies of its longest row.
var Workbook = Share{25, false}

// Scanning keeps the first three until the job ends. ReportCurves is a part of Scanners.
var (
	Facts    = Share{4, true}
	Outcomes = Share{2, true}
	Steps    = Share{3.5, true}

	Scanners     = Share{12.5, false}
	ReportCurves = Share{1.5, true}
)

// Writing uses Workers for text, and TableDecoding or Decoders to read its rows again. A columnar
// output takes at least TableWriter instead.
var (
	TableDecoding = Share{25, false}
	TableWriter   = Share{50, false}
	// Indexes is for the chromosomes and bins of the indexes that are being built.
	Indexes = Share{6, false}
	// Encoder bounds the compressor of a lone worker.
	Encoder = Share{100.0 / 3, false}
)

// A Budget is the resources of one job.
type Budget struct {
	// Working is the memory for data. Tests lower it to force spills.
	Working int64
	Threads int
	// files is the memory that describes the inputs and outputs.
	files int64
}

// New returns the Budget of a process that may have so many resident bytes.
func New(memory int64, threads int) Budget {
	return Budget{Working: HeapLimit(memory) - runtimeMemory - memory/32, Threads: threads}
}

// BesideFiles returns what is left once so many more bytes describe inputs and outputs, and whether that
// is enough for a job. Such descriptions cannot spill, so every Share shrinks.
func (b Budget) BesideFiles(bytes int64) (_ Budget, fits bool) {
	before := b.lostToFiles()
	b.files += bytes
	b.Working -= b.lostToFiles() - before
	return b, b.whole() >= leastBesideFiles
}

func (b Budget) lostToFiles() int64 { return max(0, b.files-fewFiles) }

// whole is Working, unless a test has lowered that.
func (b Budget) whole() int64 { return max(b.Working, leastWorking-b.lostToFiles()) }

// EnoughForFiles returns a round --memory of which the descriptions of files take at most half.
func (b Budget) EnoughForFiles() int64 { return Enough(Share{percent: 50}, b.files) }

// Of returns a Share in bytes.
func (b Budget) Of(s Share) int64 {
	whole := b.Working
	if !s.spills {
		whole = b.whole()
	}
	return int64(float64(whole) * s.percent / 100)
}

// Enough returns a round --memory that makes a Share at least so many bytes.
func Enough(s Share, bytes int64) int64 {
	memory := int64(64 << 20)
	for New(memory, 1).Of(s) < bytes {
		memory *= 2
	}
	return memory
}

// MaxRow returns the most bytes that a row may have.
func (b Budget) MaxRow() int { return int(min(b.Of(longRow), RowLimit)) }

// Fit returns how many workers of a size to run within a Share.
func (b Budget) Fit(s Share, size int64) int { return int(max(1, min(int64(b.Threads), b.Of(s)/size))) }

// TableScan returns how many parts of columnar tables are decoded at once, and the memory of each,
// for a table whose footer takes so many bytes.
func (b Budget) TableScan(footer int64) (scans int, each int64) {
	scans = b.Fit(Tables, 32<<20)
	left := max(b.Of(Tables)-max(footer, b.Of(Footers)), b.Of(Footers))
	return scans, left / int64(scans)
}

// Free returns what is left beside held bytes.
func (b Budget) Free(held int64) int64 { return max(b.Working-held, b.Working/4) }

// Sort returns the memory of a sort, whose result stays beside the scan.
func (b Budget) Sort(held int64) int64 {
	return b.Free(held + b.Of(Facts) + b.Of(Outcomes) + b.Of(Steps) + b.Of(Scanners))
}

// SortRecords returns the memory of a sort of candidates, beside a few lists of them. Its result is
// an eighth of that.
func (b Budget) SortRecords(held int64) int64 { return min(b.Free(held+4*b.Of(Candidates))/3, 256<<20) }

// Leads returns the memory for leads and their genotypes, beside a few lists of candidates.
func (b Budget) Leads(held int64) int64 { return b.Free(held+4*b.Of(Candidates)) / 2 }

// Join returns the memory for matching tests to a curve on disk.
func (b Budget) Join(held int64) int64 { return b.Free(held) * 7 / 8 }

// Writers returns how many workers of a size write text beside held bytes.
func (b Budget) Writers(held, size int64) int {
	return int(max(1, min(int64(b.Fit(Workers, size)), (b.whole()-held)/size)))
}

// DirectWrites returns the memory for an output on its way to the disk, beside what the writers reserve.
// It is 0 where so little would be under way that the page cache is quicker.
func (b Budget) DirectWrites(held, reserved int64) int64 {
	const least = 16 << 20
	if memory := min(b.Working/25, b.Working-held-reserved); memory >= least {
		return memory
	}
	return 0
}

// LookUp returns the memory for curves and their text, beside what the writers reserve.
func (b Budget) LookUp(held, reserved int64) int64 {
	return max(0, min(b.Free(held)*2/3, b.Working-held-reserved))
}

// Spare returns what a columnar reader or writer may use, of which it was promised a Share.
func (b Budget) Spare(held int64, promised Share) int64 {
	return max(b.Working-held, b.Of(promised)) * 7 / 8
}
