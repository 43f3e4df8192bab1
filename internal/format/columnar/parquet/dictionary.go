package parquet

import (
	"encoding/binary"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/sys/mem"
)

// Heap bytes for the dictionaries of a row group. It ends when they reach
// maxDictionaryBytes, since Polars cannot read a categorical column that falls
// back to PLAIN pages.
const (
	maxDictionaryBytes = 4 << 20
	dictionaryEntry    = 64 // beyond the value's own bytes
)

// MaxSeededBytes bounds the input dictionaries that a row group starts from.
// The caller keeps the ordered ones within it, as they are always used.
const MaxSeededBytes = 1 << 20

// dictionaryBuilder numbers the distinct strings of a categorical chunk.
type dictionaryBuilder struct {
	index map[string]uint32
	page  []byte // the values in order, PLAIN
	used  *int   // shared by the row group
}

// newDictionaryBuilder starts from the input's dictionary if that is small or ordered,
// which keeps a factor's levels in their order.
func newDictionaryBuilder(seed *batch.Column, ordered bool, used *int) *dictionaryBuilder {
	d := &dictionaryBuilder{index: map[string]uint32{}, used: used}
	if seed != nil && (ordered || *used+2*len(seed.Data)+dictionaryEntry*seed.Len() <= MaxSeededBytes) {
		for i, valid := range seed.Valid {
			if valid == 1 {
				d.number(seed.Bytes(-1, i))
			}
		}
	}
	return d
}

func (d *dictionaryBuilder) number(value []byte) uint32 {
	n, ok := d.index[string(value)]
	if !ok {
		n = uint32(len(d.index))
		d.index[string(value)] = n
		d.page = appendPlainBytes(d.page, value)
		*d.used += dictionaryEntry + 2*len(value)
	}
	return n
}

func appendPlainBytes(dst, value []byte) []byte {
	return mem.AppendShort(binary.LittleEndian.AppendUint32(dst, uint32(len(value))), value)
}

// markCategorical flags the leaves of fields that Arrow dictionary-encodes.
func markCategorical(nodes []*node, fields []*batch.Field) {
	for i, f := range fields {
		nodes[i].leaves[0].categorical = f.IsDictionary() && f.IsText()
		nodes[i].leaves[0].ordered = f.IsOrdered()
		markCategorical(nodes[i].children, f.Children)
	}
}
