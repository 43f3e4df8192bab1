package model

import (
	"context"
	"slices"

	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/mem"
)

// A Lookup gives the results of any stretch of tests. It is safe for concurrent use.
type Lookup struct {
	*Fit
	// Memory is what its tables take.
	Memory int64
	// For each curve, either its table or, if that does not fit, the value of every test.
	tables []*curve.Table
	joined []spill.Slice[pvalue.Key]
}

// Results holds one worker's stretch of tests, and their values.
type Results struct {
	// First is the index of the first test.
	First int64
	curve.Stretch
	// Columns holds the values of each added column. They must not be changed.
	Columns [][]pvalue.Key
	// Steps holds each test's step, after FindSteps.
	Steps []uint32

	onCurve                          [][]pvalue.Key
	curveBufs, inputBufs, finishBufs [][]pvalue.Key
	gathered                         curve.Stretch
	found                            []pvalue.Key
	passes                           []bool
}

// NewLookup loads the curves that fit in memory bytes, and matches the tests to the others on disk.
func NewLookup(ctx context.Context, f *Fit, memory int64) (_ *Lookup, err error) {
	l := &Lookup{Fit: f, tables: make([]*curve.Table, len(f.Curves)),
		joined: make([]spill.Slice[pvalue.Key], len(f.Curves))}
	var resident []int
	for i, c := range f.Curves {
		size := c.Steps.Len() * curve.StepMemory
		if l.Memory+size <= memory && c.Steps.Len() < 1<<30 {
			resident = append(resident, i)
			l.Memory += size
			continue
		}
		f.Progress.Begin(Phase{Name: "matching"})
		if l.joined[i], err = f.Join(ctx, c, f.TestsOn(i)); err != nil {
			return nil, err
		}
	}
	f.Grant(f.Budget.Free(f.Held()))
	for _, i := range resident {
		if l.tables[i], err = curve.Load(ctx, f.Curves[i], f.Budget.Threads); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// Join returns the value of each test on a curve that need not fit in memory.
func (j *Job) Join(ctx context.Context, c curve.Curve, tests curve.Tests) (spill.Slice[pvalue.Key], error) {
	values, err := curve.Join(ctx, c, tests, j.Grant(j.Budget.Join(j.Held())))
	if err != nil {
		return spill.Slice[pvalue.Key]{}, err
	}
	return Own(j, values).All(), nil
}

// TestsOn returns what is looked up on a curve.
func (f *Fit) TestsOn(c int) curve.Tests {
	return curve.Tests{Keys: f.input(f.inputOfCurve(c)), Families: f.Families}
}

func (f *Fit) inputOfCurve(c int) string {
	return f.Plan.Added[slices.IndexFunc(f.Plan.Added, func(column Column) bool { return column.Curve == c })].Input
}

func (f *Fit) input(name string) spill.Slice[pvalue.Key] {
	if name == "" {
		return f.Keys
	}
	return f.Derived[name]
}

// Load sets r to n tests from the first, and their results.
func (l *Lookup) Load(r *Results, first int64, n int) error {
	return l.load(r, first, n, func(c int, keys []pvalue.Key, buf *[]pvalue.Key) ([]pvalue.Key, error) {
		if l.tables[c] == nil {
			return l.joined[c].Read(first, n, buf)
		}
		*buf, r.Steps = mem.Resize(*buf, n), mem.Resize(r.Steps, n)
		l.tables[c].Values(keys, r.Families, r.Steps, *buf)
		return *buf, nil
	})
}

// LoadRows is Load for a stretch of which only some rows matter. The others' results mean nothing.
func (l *Lookup) LoadRows(r *Results, first int64, n int, rows []uint32) error {
	return l.load(r, first, n, func(c int, keys []pvalue.Key, buf *[]pvalue.Key) ([]pvalue.Key, error) {
		if l.tables[c] == nil {
			return l.joined[c].Read(first, n, buf)
		}
		some := &r.gathered
		some.Keys = gather(some.Keys, keys, rows, l.Width)
		some.Families = gather(some.Families, r.Families, rows, l.Width)
		r.Steps = mem.Resize(r.Steps, len(some.Keys))
		r.found = mem.Resize(r.found, len(some.Keys))
		l.tables[c].Values(some.Keys, some.Families, r.Steps, r.found)
		*buf = mem.Resize(*buf, n)
		for i := range *buf {
			(*buf)[i] = pvalue.Missing
		}
		for i, row := range rows {
			copy((*buf)[int(row)*l.Width:], r.found[i*l.Width:][:l.Width])
		}
		return *buf, nil
	})
}

// gather replaces dst with the tests of some rows. It is empty if tests is.
func gather[T any](dst, tests []T, rows []uint32, width int) []T {
	dst = dst[:0]
	for i := 0; i < len(rows) && len(tests) > 0; i++ {
		dst = append(dst, tests[int(rows[i])*width:][:width]...)
	}
	return dst
}

// LoadOne is Load for a few scattered tests, which needs no Lookup.
func (f *Fit) LoadOne(r *Results, test int64) error {
	return f.load(r, test, 1, func(c int, keys []pvalue.Key, _ *[]pvalue.Key) ([]pvalue.Key, error) {
		value, err := curve.ValueAt(f.Curves[c].Family(curve.FamilyAt(r.Families, 0)), f.Curves[c].Direction, keys[0])
		return []pvalue.Key{value}, err
	})
}

type curveReader func(c int, keys []pvalue.Key, buf *[]pvalue.Key) ([]pvalue.Key, error)

func (f *Fit) load(r *Results, first int64, n int, onCurve curveReader) (err error) {
	r.reset(f, first)
	if err := r.Read(f.Tests.Tests, first, n); err != nil {
		return err
	}
	for i, column := range f.Plan.Added {
		values := r.Keys
		if column.Input != "" {
			if values, err = f.Derived[column.Input].Read(first, n, &r.inputBufs[i]); err != nil {
				return err
			}
		}
		if c := column.Curve; c != NoCurve && r.onCurve[c] == nil {
			if r.onCurve[c], err = onCurve(c, values, &r.curveBufs[c]); err != nil {
				return err
			}
		}
		if column.Curve != NoCurve {
			values = r.onCurve[column.Curve]
		}
		f.finish(r, i, values)
	}
	return nil
}

func (r *Results) reset(f *Fit, first int64) {
	if columns := len(f.Plan.Added); r.Columns == nil {
		r.Columns = newLists(columns)
		r.inputBufs = newLists(columns)
		r.finishBufs = newLists(columns)
		r.onCurve, r.curveBufs = newLists(len(f.Curves)), newLists(len(f.Curves))
	}
	r.First = first
	clear(r.onCurve)
}

func newLists(n int) [][]pvalue.Key { return make([][]pvalue.Key, n) }

func (f *Fit) finish(r *Results, column int, values []pvalue.Key) {
	finish, columns := f.Plan.Added[column].Finish, len(f.Plan.Added)
	if finish == nil {
		r.Columns[column] = values
		return
	}
	results := mem.Resize(r.finishBufs[column], len(values))
	for i, value := range values {
		if value != pvalue.Missing {
			value = finish(value, f.Constants[int(curve.FamilyAt(r.Families, i))*columns+column])
		}
		results[i] = value
	}
	r.Columns[column], r.finishBufs[column] = results, results
}

// KeptRows says which rows of r to write, or returns nil for all. It is valid until the next call.
func (f *Fit) KeptRows(r *Results) []bool {
	if len(f.Filters) == 0 {
		return nil
	}
	r.passes = mem.Resize(r.passes, len(r.Keys))
	for i := range r.passes {
		r.passes[i] = true
	}
	for _, filter := range f.Filters {
		filter(r, r.passes)
	}
	rows := r.passes[:len(r.passes)/f.Width]
	for row := 0; f.Width > 1 && row < len(rows); row++ {
		rows[row] = slices.Contains(r.passes[row*f.Width:][:f.Width], true)
	}
	return rows
}

// SharedSteps returns the number of steps of the one curve in memory from which every added column
// but ComputedColumn follows, or 0 if there is no such curve. A test's results are then those of its step.
func (l *Lookup) SharedSteps() int {
	if len(l.tables) != 1 || l.tables[0] == nil {
		return 0
	}
	planned := l.Plan.Added[l.Plan.FirstPlanned():]
	if slices.ContainsFunc(planned, func(c Column) bool { return c.Curve != 0 || c.Input != "" }) {
		return 0
	}
	return len(l.tables[0].Steps)
}

// FindSteps sets r.Steps to the shared step of n tests from the first.
func (l *Lookup) FindSteps(r *Results, first int64, n int) error {
	if err := r.Read(l.Tests.Tests, first, n); err != nil {
		return err
	}
	r.Steps = mem.Resize(r.Steps, n)
	l.tables[0].Find(r.Keys, r.Families, r.Steps)
	return nil
}

// LoadSteps sets r.Columns to the results of a range of the shared steps.
func (l *Lookup) LoadSteps(r *Results, from, to int) {
	r.reset(l.Fit, 0)
	r.Keys, r.Families = r.Keys[:0], r.Families[:0]
	starts := l.Curves[0].Starts
	family := min(l.Curves[0].FamilyOf(int64(from)), uint32(len(starts)-2))
	for step := from; step < to; step++ {
		for int(family)+2 < len(starts) && starts[family+1] <= int64(step) {
			family++
		}
		r.Keys = append(r.Keys, l.tables[0].Steps[step].Value)
		r.Families = append(r.Families, family)
	}
	for column := range l.Plan.Added {
		l.finish(r, column, r.Keys)
	}
}
