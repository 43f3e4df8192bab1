package reading

import (
	"errors"
	"math"
	"strings"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
)

// A matchList gathers the tests that a Match picks. Nothing is kept of the others.
type matchList struct {
	*matcher
	list pickedList[model.Matched]
	// numbers holds one for each of Needs.Numbers.
	numbers []pickedList[rowNumber]
	found   model.Matches
}

type rowNumber struct {
	row   int64
	value float64
}

// A pickedList holds a record for only some of the rows. Its array is whole after Flush.
type pickedList[T any] struct {
	*spill.Appender[T]
	array *spill.Array[T]
}

func newPickedList[T any](res *job.Resources, allowance int64) pickedList[T] {
	array := job.NewArray[T](res, allowance)
	return pickedList[T]{spill.NewAppender(array), array}
}

func newMatchList(res *job.Resources, m *matcher, needs model.Needs) *matchList {
	l := &matchList{matcher: m, list: newPickedList[model.Matched](res, res.Budget.Of(budget.Keys))}
	l.found.MinP = pvalue.Missing
	for range needs.Numbers {
		allowance := res.Budget.Of(budget.Extras) / int64(len(needs.Numbers))
		l.numbers = append(l.numbers, newPickedList[rowNumber](res, allowance))
	}
	return l
}

func (l *matchList) add(b *batch) {
	f, width := &l.found, len(b.sources)
	listed, least, most := f.Listed+b.others.count, f.MinP, max(f.MaxP, b.others.largest)
	for row, number := range b.nameNumbers {
		for test := row * width; test < (row+1)*width; test++ {
			key := b.Keys[test]
			if l.picks(key, number) {
				l.keep(b, row, test)
			}
			if key == pvalue.Missing {
				continue
			}
			listed++
			least, most = min(least, key), max(most, key)
			if math.IsNaN(number) {
				l.noteUnknown(b, row)
				f.Unknown++
			}
		}
		if f.UnknownIn == nil && l.hits != nil && math.IsNaN(number) {
			l.noteUnknown(b, row)
		}
	}
	f.Listed, f.MinP, f.MaxP = listed, least, most
}

func (l *matchList) keep(b *batch, row, test int) {
	width := len(b.sources)
	l.list.Add(model.Matched{
		Test: b.FirstRow*int64(width) + int64(test), Row: b.Part.Rows + int64(row), P: b.Keys[test],
		Name: uint32(b.nameNumbers[row]), Family: curve.FamilyAt(b.Families, test),
	})
	for i, values := range b.Numbers {
		if test == row*width && len(values) > 0 {
			l.numbers[i].Add(rowNumber{b.FirstRow + int64(row), values[row]})
		}
	}
}

// noteUnknown keeps the first name that the Match lacks.
func (l *matchList) noteUnknown(b *batch, row int) {
	if l.found.UnknownIn != nil {
		return
	}
	var cells []string
	for i := range b.matchAt {
		cells = append(cells, string(b.Label(matchRole(i), row)))
	}
	l.found.FirstUnknown, l.found.UnknownIn = strings.Join(cells, " "), b.Input
}

// giveTo sets the Matches of t. For hits it also sets the keys, families and numbers, which take no room.
func (l *matchList) giveTo(t *model.Tests) error {
	err := l.list.Flush()
	list, tests := l.list.array.All(), t.Rows*int64(t.Width)
	t.Matches = l.found
	t.Matches.List = list
	if l.hits == nil {
		return err
	}
	t.Matches.Hits = l.hits.Hits
	key := func(m *model.Matched) (int64, pvalue.Key) { return m.Test, m.P }
	t.Keys = spill.Sparse(tests, pvalue.Missing, list, key)
	if t.HasFamilies() {
		t.Families = spill.Sparse(tests, 0, list, func(m *model.Matched) (int64, uint32) { return m.Test, m.Family })
	}
	for i, numbers := range l.numbers {
		if err = errors.Join(err, numbers.Flush()); numbers.array.Len() > 0 {
			entry := func(n *rowNumber) (int64, float64) { return n.row, n.value }
			t.Numbers[t.Needs.Numbers[i].Role] = spill.Sparse(t.Rows, math.NaN(), numbers.array.All(), entry)
		}
	}
	return err
}
