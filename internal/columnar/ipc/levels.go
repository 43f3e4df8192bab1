package ipc

import (
	"github.com/apache/arrow/go/v15/arrow"

	"github.com/qscan/qscan/internal/columnar/batch"
	"github.com/qscan/qscan/internal/columnar/guard"
)

// Levels gathers one dictionary for each dictionary-encoded field of an
// output. An IPC file cannot replace a dictionary, while each input, row group
// or batch of a stream may bring its own.
type Levels struct {
	budget  *guard.Budget
	byField map[*batch.Field]*levelSet
}

type levelSet struct {
	index  map[string]int
	values *batch.Column
	source *batch.Column   // the input's dictionary that was merged last
	data   arrow.ArrayData // values, as written
}

// NewLevels returns an empty collection.
func NewLevels(budget *guard.Budget) *Levels {
	return &Levels{budget: budget, byField: map[*batch.Field]*levelSet{}}
}

// HasLevels reports whether a field is written with a dictionary. One of lists
// or structs is written as its values.
func HasLevels(f *batch.Field) bool {
	return f.IsDictionary() && (f.Shape == batch.Fixed || f.Shape == batch.Bytes)
}

func (l *Levels) of(f *batch.Field) *levelSet {
	if l.byField[f] == nil {
		l.byField[f] = &levelSet{index: map[string]int{}, values: batch.NewColumn(f)}
	}
	return l.byField[f]
}

// Add notes the values of a column. Those of its own dictionary go first,
// which keeps a factor's levels in their order, used or not.
func (l *Levels) Add(f *batch.Field, c *batch.Column) {
	for i, child := range f.Children {
		l.Add(child, c.Children[i])
	}
	if !HasLevels(f) {
		return
	}
	set := l.of(f)
	if c.Dictionary != nil && c.Dictionary != set.source {
		set.source = c.Dictionary
		l.merge(set, f, c.Dictionary)
	}
	l.merge(set, f, c)
}

func (l *Levels) merge(set *levelSet, f *batch.Field, c *batch.Column) {
	for i, valid := range c.Valid {
		value := c.Bytes(f.Stride(), i)
		if _, seen := set.index[string(value)]; valid == 1 && !seen {
			l.budget.Spend(int64(64+len(value)), "its dictionary")
			set.index[string(value)] = set.values.Len()
			set.values.Append(l.budget, f, c, i, i+1)
		}
	}
}

// outputField returns a field as it is written.
func (l *Levels) outputField(f *batch.Field) arrow.Field {
	out := f.Rebuild(func(i int) arrow.Field { return l.outputField(f.Children[i]) })
	if !HasLevels(f) {
		return out
	}
	t := *f.Type.(*arrow.DictionaryType)
	switch t.ValueType.ID() { // the library corrupts a dictionary of views
	case arrow.STRING_VIEW:
		t.ValueType = arrow.BinaryTypes.String
	case arrow.BINARY_VIEW:
		t.ValueType = arrow.BinaryTypes.Binary
	}
	bits := t.BitWidth()
	if !arrow.IsUnsignedInteger(t.IndexType.ID()) {
		bits--
	}
	if bits < 31 && l.of(f).values.Len() > 1<<bits {
		t.IndexType = arrow.PrimitiveTypes.Int32
	}
	out.Type = &t
	return out
}

// indices encodes a column, in integers of a width.
func (s *levelSet) indices(f *batch.Field, c *batch.Column, width int) []byte {
	out := make([]byte, width*c.Len())
	for i, valid := range c.Valid {
		if valid == 1 {
			index, ok := s.index[string(c.Bytes(f.Stride(), i))]
			if !ok {
				guard.Fail("the input changed while it was read")
			}
			batch.PutInt(out[i*width:][:width], int64(index))
		}
	}
	return out
}
