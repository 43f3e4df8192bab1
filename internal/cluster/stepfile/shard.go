package stepfile

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/stage/sorting"
	"github.com/qscan/qscan/internal/store/extsort"
	"github.com/qscan/qscan/internal/store/pagefile"
	"github.com/qscan/qscan/internal/store/spill"
)

// A ShardHeader is what a shard says of its table as a whole.
type ShardHeader struct {
	// Request holds the options of reading.
	Request pipeline.Request
	Input   Input
	Columns []model.PColumn
	// By and TestColumn are spelled as in the table. TestColumn is empty if there is none.
	By         []string
	TestColumn string
	Tally      model.Tally
	// Doubts are the warnings that the table could be read another way.
	Doubts []string
	// Groups is their number. A table that is not grouped has one, with an empty name.
	Groups int64
}

// A ShardGroup holds a group's counts, one of each for each column of p-values.
type ShardGroup struct {
	Name            []byte
	Listed, Missing []int64
	// WeightSums is empty in a shard without weights.
	WeightSums []analysis.WeightSum
}

// NewShardGroup returns a ShardGroup of the size that h gives.
func NewShardGroup(h *ShardHeader) *ShardGroup {
	g := &ShardGroup{Listed: make([]int64, len(h.Columns)), Missing: make([]int64, len(h.Columns))}
	if weighted(h.Request) {
		g.WeightSums = make([]analysis.WeightSum, len(h.Columns))
	}
	return g
}

func (c *coder) shardHeader(h *ShardHeader) {
	c.options(&h.Request, pipeline.PColumn, pipeline.Input, pipeline.Weights)
	c.input(&h.Input)
	list(c, &h.Columns, func(column *model.PColumn) {
		c.string(&column.Name)
		column.Scale = pvalue.Scale(c.upTo(int64(column.Scale), int64(pvalue.Phred)))
		c.string(&column.LogTwin)
		c.flag(&column.BaseGuessed)
		if c.version > 1 {
			c.string(&column.From)
			c.string(&column.Statistics)
			c.string(&column.Trait)
		}
	})
	c.strings(&h.By)
	c.string(&h.TestColumn)
	c.strings(&h.Tally.TestKinds)
	if c.version > 1 {
		c.strings(&h.Doubts)
	}
	c.tallies(h.Tally.Counts())
	c.counts(&h.Groups)
	hasTraits := len(h.Columns) > 0 && h.Columns[0].Trait != ""
	c.require((hasTraits || len(h.Columns) == width(h.Request)) && len(h.By) == len(h.Request.Read.By))
	c.require(grouped(h.Request) || h.Groups == 1)
	c.require(h.TestColumn == "" || strings.EqualFold(h.TestColumn, "TEST"))
}

// tallies leaves out zeros at the end, down to the number that every reader of version 2 knows.
func (c *coder) tallies(counts []*int64) {
	const inVersion1, inVersion2 = 5, 7
	if c.version == 1 {
		c.counts(counts[:inVersion1]...)
		return
	}
	stored := len(counts)
	for stored > inVersion2 && *counts[stored-1] == 0 {
		stored--
	}
	stored = c.length(stored, int64(len(counts)))
	c.counts(counts[:stored]...)
}

func (c *coder) shardGroup(g *ShardGroup) {
	c.beginRecord()
	c.bytes(&g.Name)
	for i := range g.Listed {
		c.counts(&g.Listed[i], &g.Missing[i])
	}
	for i := range g.WeightSums {
		c.float(&g.WeightSums[i].High)
		c.float(&g.WeightSums[i].Low)
	}
}

// WriteShard writes a shard. The groups come in the order of their first rows, and are gone through
// twice. The keys are ordered by the name of their group, then by column, then by value. Under
// weights, the quotients follow them as a second such list.
func WriteShard(w io.Writer, h ShardHeader, groups iter.Seq[*ShardGroup], keys ...spill.Slice[pvalue.Key]) error {
	return write(w, shardFormat, version, func(c *coder) {
		c.shardHeader(&h)
		for g := range groups {
			c.shardGroup(g)
		}
	}, keys...)
}

// A Shard is a shard file being read. Its errors name it.
type Shard struct {
	file     *file
	groupsAt int64
	tests    int64
}

// OpenShard checks a shard's length, and reads its header.
func OpenShard(name string, data io.ReaderAt, size int64) (*Shard, *ShardHeader, error) {
	f, err := open(shardFormat, name, data, size)
	if err != nil {
		return nil, nil, err
	}
	c, h := f.records(0), new(ShardHeader)
	c.shardHeader(h)
	keys, lists := arrayLen[pvalue.Key](f), int64(1)
	if weighted(h.Request) {
		lists++
	}
	if !c.require(keys >= 0 && keys%lists == 0) {
		return nil, nil, f.explain(c.err)
	}
	return &Shard{f, c.size, keys / lists}, h, nil
}

// EachGroup visits the groups that h announces, in the order of their first rows. The ShardGroup is reused.
func (s *Shard) EachGroup(h *ShardHeader, visit func(*ShardGroup) error) error {
	c, keys := s.file.records(s.groupsAt), s.tests
	g := NewShardGroup(h)
	for range h.Groups {
		c.shardGroup(g)
		for _, n := range g.Listed {
			keys -= n
			c.require(keys >= 0)
		}
		if !c.require(grouped(h.Request) || len(g.Name) == 0) {
			break
		}
		if err := visit(g); err != nil {
			return err
		}
	}
	c.require(keys == 0 && c.size == c.end)
	return s.file.explain(c.err)
}

// AppendIndex appends to index what a run of the shard's keys needs. FirstFamily numbers the
// family of a group's first column, in a way that ascends with the groups' names.
func (s *Shard) AppendIndex(index *spill.Array[extsort.Segment], h *ShardHeader,
	firstFamily func(*ShardGroup) (int64, bool)) error {
	var segments []extsort.Segment
	err := s.EachGroup(h, func(g *ShardGroup) error {
		first, known := firstFamily(g)
		if !known {
			return model.Changed(s.file.name)
		}
		for column, n := range g.Listed {
			if n > 0 {
				segments = append(segments, extsort.Segment{Family: first + int64(column), Len: n})
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	slices.SortFunc(segments, func(a, b extsort.Segment) int { return cmp.Compare(a.Family, b.Family) })
	for i := 1; i < len(segments); i++ {
		if segments[i].Family == segments[i-1].Family {
			return s.file.explain(errInconsistent)
		}
	}
	return index.Append(segments...)
}

// Run returns the keys, given what AppendIndex appended. They can be read only once, from front to
// back, and reading fails unless they are p-values in order. Progress is told of each stretch that
// has been read, and of how many keys are left. Least is told of each family's first key.
func (s *Shard) Run(index spill.Slice[extsort.Segment], least func(family int64, key pvalue.Key),
	progress func(read, left int64) error) sorting.Run {
	return s.run(0, &orderCheck{least: least, most: pvalue.One}, index, progress)
}

// largestQuotient is that of a weight of 0.
var largestQuotient = pvalue.FromFloat(math.Inf(1))

// WeightedRun is Run for the quotients of a shard with weights.
func (s *Shard) WeightedRun(index spill.Slice[extsort.Segment], progress func(read, left int64) error) sorting.Run {
	check := &orderCheck{least: func(int64, pvalue.Key) {}, most: largestQuotient}
	return s.run(s.tests, check, index, progress)
}

func (s *Shard) run(first int64, check *orderCheck, index spill.Slice[extsort.Segment],
	progress func(read, left int64) error) sorting.Run {
	check.file, check.index = s.file, spill.NewCursor(index, 256)
	keys := array(s.file, s.file.pages, func(start int64, keys []pvalue.Key) error {
		if start != first+check.done {
			return errors.New("a shard's keys must be read in order")
		}
		if err := check.next(keys); err != nil {
			return err
		}
		return progress(int64(len(keys)), s.tests-check.done)
	})
	return sorting.Run{Values: keys.Sub(first, first+s.tests), Index: index}
}

// StoredRun returns the keys for searches, given what AppendIndex appended. A read must stay within one family.
func (s *Shard) StoredRun(index spill.Slice[extsort.Segment], cache *pagefile.Cache) sorting.StoredRun {
	disorder := s.file.explain(errInconsistent)
	keys := array(s.file, cache.Through(s.file.pages), func(start int64, keys []pvalue.Key) error {
		most := pvalue.One
		if start >= s.tests {
			most = largestQuotient
		}
		if !slices.IsSorted(keys) || keys[len(keys)-1] > most {
			return disorder
		}
		return nil
	})
	return sorting.StoredRun{
		Keys: keys.Sub(0, s.tests), Second: keys.Sub(s.tests, keys.Len()), Index: index, Disorder: disorder,
	}
}

// An orderCheck follows a shard's keys from family to family. A checksum only shows that they are
// what was written, and the merge relies on their order to make progress.
type orderCheck struct {
	file       *file
	index      *spill.Cursor[extsort.Segment]
	least      func(family int64, key pvalue.Key)
	done, left int64 // keys in all, and in the current family
	last, most pvalue.Key
}

func (o *orderCheck) next(keys []pvalue.Key) error {
	o.done += int64(len(keys))
	for len(keys) > 0 {
		if o.left == 0 {
			segment, err := o.index.Next()
			if err != nil {
				return err
			}
			o.left, o.last = segment.Len, pvalue.Zero
			o.least(segment.Family, keys[0])
		}
		own := keys[:min(o.left, int64(len(keys)))]
		if own[0] < o.last || !slices.IsSorted(own) || own[len(own)-1] > o.most {
			return o.file.explain(errInconsistent)
		}
		o.left -= int64(len(own))
		o.last = own[len(own)-1]
		keys = keys[len(own):]
	}
	return nil
}
