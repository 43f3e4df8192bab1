package reading

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/qscan/qscan/internal/format/columnar"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/names"
)

// A matcher gives each row the number of its name in a Match, or NaN. Workers use it side by side.
//
// A name is the cells of one or more columns. The first cell has a number of its own, so that most
// rows of a table that is sorted by it cost one comparison.
type matcher struct {
	*model.Match
	firsts *names.Set
	// wholes numbers the names of several cells, and is nil if they have one.
	wholes *names.Set
	// hits is set if the names come from Match.HitsPath.
	hits *hitList
}

func newMatcher(ctx context.Context, res *job.Resources, match *model.Match, grouped bool) *matcher {
	m := &matcher{Match: match, firsts: match.Names}
	if match.HitsPath != "" {
		m.hits = &hitList{ctx: ctx, res: res, matcher: m, grouped: grouped}
	}
	return m
}

func matchRole(i int) model.Role { return model.Role(fmt.Sprint("matched column ", i)) }

// selectIn has an input's names read.
func (m *matcher) selectIn(s *selection) (err error) {
	columns := []int{0}
	if m.hits != nil {
		columns, err = m.hits.columnsIn(s)
	} else {
		columns[0], err = s.findExtra(s.named(m.Column))
	}
	if err != nil {
		return err
	}
	s.matcher = m
	for i, column := range columns {
		at := s.want(column, asText)
		if i == 0 {
			s.wanted[at].Code = m.numberOfFirst
		} else {
			s.wanted[at].Sparse = true
		}
		s.matchAt = append(s.matchAt, at)
		s.labels[matchRole(i)] = column
	}
	return nil
}

// count returns the number of different names.
func (m *matcher) count() int { return cmp.Or(m.wholes, m.firsts).Len() }

func (m *matcher) memory() int64 {
	if m.wholes == nil {
		return m.firsts.Memory()
	}
	return m.firsts.Memory() + m.wholes.Memory()
}

// bare returns the part of a cell that is compared.
func (m *matcher) bare(cell []byte) []byte {
	if cell = bytes.TrimSpace(cell); m.hits != nil {
		return withoutVersion(cell)
	}
	return cell
}

// withoutVersion cuts the version off a cell that ends in an Ensembl ID, such as ENSG00000237438.7.
func withoutVersion(cell []byte) []byte {
	runStart := func(end int, low, high byte) int {
		for end > 0 && cell[end-1] >= low && cell[end-1] <= high {
			end--
		}
		return end
	}
	const longestVersion = 3
	dot := len(cell) - 2
	for dot > 0 && dot >= len(cell)-longestVersion && cell[dot] != '.' {
		dot--
	}
	if dot <= 0 || cell[dot] != '.' || runStart(len(cell), '0', '9') != dot+1 {
		return cell
	}
	number := runStart(dot, '0', '9')
	if number == dot || !bytes.HasPrefix(cell[runStart(number, 'A', 'Z'):], []byte("ENS")) {
		return cell
	}
	return cell[:dot]
}

func numberIn(set *names.Set, name []byte) float64 {
	if id, known := set.Find(name); known {
		return float64(id)
	}
	return math.NaN()
}

func (m *matcher) numberOfFirst(cell []byte) float64 { return numberIn(m.firsts, m.bare(cell)) }

// startWhole starts a name of several cells, whose others follow as labels.
func startWhole(name []byte, first uint32) []byte {
	return binary.LittleEndian.AppendUint32(name[:0], first)
}

// picks reports whether a test is kept, given the number of its row's name.
func (m *matcher) picks(key pvalue.Key, number float64) bool {
	return number >= 0 && (m.hits != nil || key < m.Below[int(number)])
}

// match numbers the names of the rows given to extract, whose keys are the last of the batch.
func (b *batch) match(vectors []columnar.Vector) {
	m, rows := b.matcher, len(b.excluded)
	b.nameNumbers = appendCodes(b.nameNumbers, vectors[b.matchAt[0]], rows, m.numberOfFirst)
	numbers, others := b.nameNumbers[b.Rows:], b.matchAt[1:]
	for row := 0; row < rows && len(others) > 0; row++ {
		if math.IsNaN(numbers[row]) {
			continue
		}
		b.name = startWhole(b.name, uint32(numbers[row]))
		for i, at := range others {
			var cell []byte
			if v := &vectors[at]; v.Cell != nil {
				cell = v.Cell(row)
			} else {
				cell = v.Cells[row]
			}
			b.name = model.AppendLabel(b.name, m.bare(cell), i == len(others)-1)
		}
		numbers[row] = numberIn(m.wholes, b.name)
	}
	if m.hits != nil {
		b.excludeUnmatched(numbers)
	}
}

// excludeUnmatched treats the rows that are no hits as --where would, once their p-values are noted.
func (b *batch) excludeUnmatched(numbers []float64) {
	width := len(b.sources)
	keys := b.Keys[b.Rows*width:]
	for row, number := range numbers {
		switch {
		case b.excluded[row]:
			numbers[row] = math.NaN()
		case math.IsNaN(number):
			b.excluded[row] = true
			for test := row * width; test < (row+1)*width; test++ {
				b.others.add(keys[test])
				keys[test] = pvalue.Missing
			}
		}
	}
	kept := b.absent[:0]
	for _, test := range b.absent {
		if !math.IsNaN(b.nameNumbers[int(test)/width]) {
			kept = append(kept, test)
		}
	}
	b.absent, b.tally.Zeros = kept, 0
	for _, key := range b.Keys {
		if key == pvalue.Zero {
			b.tally.Zeros++
		}
	}
}

// An extent is the number of some p-values, and the largest.
type extent struct {
	count   int64
	largest pvalue.Key
}

func (e *extent) add(key pvalue.Key) {
	if key != pvalue.Missing {
		e.count++
		e.largest = max(e.largest, key)
	}
}
