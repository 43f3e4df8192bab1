package tabix

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/zeebo/xxh3"

	"github.com/qscan/qscan/internal/store/extsort"
	"github.com/qscan/qscan/internal/store/spill"
)

// A chromosome is consecutive rows that name the same one.
type chromosome struct {
	digest xxh3.Uint128 // of its name
	// number counts from 0. The name lies in the list's names, and line is that of the first row.
	number, nameAt, nameSize, line int64
	firstPosition, lastPosition    int64
	bins, rows                     int64
	begin, end                     uint64
}

// A chromosomeList holds any number of them within its memory, and the rest in scratch space.
type chromosomeList struct {
	// current is the last one, which is not among the finished, unless it has no rows.
	current     chromosome
	currentName string
	finished    *spill.Array[chromosome]
	names       *spill.Log // each ends in NUL, as in the index
	// early holds the first few, which lets most tables that return to one fail at once.
	early   map[xxh3.Uint128]bool
	sorting spill.Grant
}

const earlyChromosomes = 256

func newChromosomeList(space spill.Space, memory int64) chromosomeList {
	return chromosomeList{
		finished: spill.NewArray[chromosome](space, memory/2), names: space.NewLog(memory / 8),
		early: map[xxh3.Uint128]bool{}, sorting: spill.Grant{Threads: 1, Memory: memory / 4, Space: space},
	}
}

func (l *chromosomeList) close() error { return errors.Join(l.finished.Close(), l.names.Close()) }

// finish moves the current chromosome to the finished ones.
func (l *chromosomeList) finish() error {
	done := l.current
	if done.rows == 0 {
		return nil
	}
	l.current = chromosome{}
	return l.finished.Append(done)
}

// start follows finish. It reports whether the chromosome is known to have come before.
func (l *chromosomeList) start(r row, line int64, begin uint64) (repeats bool, err error) {
	l.currentName = string(r.chromosome)
	l.current = chromosome{
		digest: xxh3.Hash128(r.chromosome), number: l.finished.Len(), line: line, firstPosition: r.position,
		nameAt: l.names.Size(), nameSize: int64(len(r.chromosome)), begin: begin,
	}
	if l.names.Size()+l.current.nameSize >= math.MaxInt32/2 {
		return false, errors.New("the chromosomes' names are too many for an index; check --chr-col")
	}
	repeats = l.early[l.current.digest]
	if len(l.early) < earlyChromosomes {
		l.early[l.current.digest] = true
	}
	_, err = l.names.Write([]byte(l.currentName + "\x00"))
	return repeats, err
}

// firstRepeat returns the first finished chromosome that has the name of an earlier one, or nil.
func (l *chromosomeList) firstRepeat(ctx context.Context) (first *chromosome, err error) {
	byName := func(a, b chromosome) int {
		return cmp.Or(cmp.Compare(a.digest.Hi, b.digest.Hi), cmp.Compare(a.digest.Lo, b.digest.Lo),
			cmp.Compare(a.number, b.number))
	}
	sorted, err := extsort.Records(ctx, l.finished.All(), byName, l.sorting)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, sorted.Close()) }()
	var before chromosome
	err = sorted.All().EachOne(func(c chromosome) error {
		if before.rows > 0 && c.digest == before.digest && (first == nil || c.number < first.number) {
			first = new(c)
		}
		before = c
		return nil
	})
	return first, err
}

func (l *chromosomeList) nameOf(c chromosome) (string, error) {
	name := make([]byte, c.nameSize)
	_, err := l.names.ReadAt(name, c.nameAt)
	return string(name), err
}
