package parquet

import (
	"bytes"
	"hash/maphash"
	"math/bits"

	"github.com/qscan/qscan/internal/format/columnar/batch"
	"github.com/qscan/qscan/internal/sys/mem"
)

const (
	allFlatDictionaryBytes = 6 << 20 // for the dictionary pages of a row group
	maxFlatDictionaryBytes = 1 << 20
	maxFlatEntries         = 1 << 15
)

// A flatDictionary numbers the values of a chunk in the order first seen. It closes when it is full,
// or if nearly all values of the first batch differ, and the chunk goes on with PLAIN pages.
//
// A Go map would take several times the memory, which every column needs at once.
type flatDictionary struct {
	width    int // 8, or negative for strings
	maxBytes int
	closed   bool

	seed  maphash.Seed // has no effect on the numbers
	slots []uint16     // open addressing, at most half full: a value's number plus one, or 0
	keys  []uint64     // of each value
	page  []byte       // the values, PLAIN
	ends  []int32      // of each in the page
}

func newFlatDictionary(width, columns int) flatDictionary {
	return flatDictionary{width: width, maxBytes: min(allFlatDictionaryBytes/columns, maxFlatDictionaryBytes)}
}

// number appends the number of each value that is not null, unless the dictionary closes.
func (d *flatDictionary) number(indices []uint16, c *batch.Column) []uint16 {
	isFirst := d.slots == nil
	if isFirst {
		const bytesPerSlot = 16
		d.seed = maphash.MakeSeed()
		d.slots = make([]uint16, min(1<<bits.Len(uint(d.maxBytes/bytesPerSlot)), 2*maxFlatEntries))
	}
	var buffer [256]uint64
	for first := 0; first < c.Len() && !d.closed; first += len(buffer) {
		keys := d.keysOf(buffer[:min(len(buffer), c.Len()-first)], c, first)
		indices = d.numberKeys(indices, keys, c, first)
	}
	if isFirst && len(d.ends) >= len(indices)-len(indices)/16 {
		*d = flatDictionary{closed: true}
	}
	return indices
}

// hashed marks the key of a string that is too long to be its own.
const hashed = 1 << 63

// keysOf returns a word that equal values share, for as many rows from the first as the buffer holds.
// A number is its own key, and a short string is joined to its length.
func (d *flatDictionary) keysOf(buffer []uint64, c *batch.Column, first int) []uint64 {
	if d.width > 0 {
		return mem.As[uint64](c.Data)[first:][:len(buffer)]
	}
	ends, start := c.Offsets[first+1:][:len(buffer)], c.Offsets[first]
	for i, end := range ends {
		value := c.Data[start:end]
		start = end
		if len(value) >= 8 {
			buffer[i] = maphash.Bytes(d.seed, value) | hashed
			continue
		}
		key := uint64(len(value))
		for _, b := range value {
			key = key<<8 | uint64(b)
		}
		buffer[i] = key
	}
	return buffer
}

func (d *flatDictionary) numberKeys(indices []uint16, keys []uint64, c *batch.Column, first int) []uint16 {
	slots, valid := d.slots, c.Valid[first:][:len(keys)]
	shift := bits.LeadingZeros64(uint64(len(slots)-1)) & 63
	for i, key := range keys {
		if valid[i] == 0 {
			continue
		}
		// Fibonacci hashing: the product's top bits depend on all of the key's.
		at := key * 0x9E3779B97F4A7C15 >> shift
		for n := slots[at]; n != 0; n = slots[at] {
			isExact := d.width > 0 || key < hashed
			if d.keys[n-1] == key && (isExact || bytes.Equal(d.text(int(n-1)), c.Bytes(-1, first+i))) {
				break
			}
			at = (at + 1) & uint64(len(slots)-1)
		}
		if slots[at] == 0 {
			value := c.Bytes(d.width, first+i)
			if len(d.ends) == len(slots)/2 || len(d.page)+len(value) > d.maxBytes {
				d.closed, d.slots, d.keys = true, nil, nil
				break
			}
			d.add(key, value)
			slots[at] = uint16(len(d.ends))
		}
		indices = append(indices, slots[at]-1)
	}
	return indices
}

func (d *flatDictionary) text(number int) []byte {
	start := int32(4) // after its length
	if number > 0 {
		start += d.ends[number-1]
	}
	return d.page[start:d.ends[number]]
}

func (d *flatDictionary) add(key uint64, value []byte) {
	d.keys = append(d.keys, key)
	if d.width > 0 {
		d.page = append(d.page, value...)
	} else {
		d.page = appendPlainBytes(d.page, value)
	}
	d.ends = append(d.ends, int32(len(d.page)))
}
