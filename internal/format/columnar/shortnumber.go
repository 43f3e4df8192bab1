package columnar

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/qscan/qscan/internal/format/delimited"
	"github.com/qscan/qscan/internal/format/digit"
)

// A shortNumber is the commonest kind of numeric cell: an optional minus and then up to 15 bytes, all
// digits but for one decimal mark at most. It is read from the 16 bytes that end with the cell, because
// a loop over cells of varying length spends most of its time on mispredicted branches.
//
// Its low bits are the number that the digits make. Above them is the place of the mark among the 16
// bytes, or noMark, and then the minus. Any other cell gives notShort.
type shortNumber uint64

const (
	notShort   shortNumber = 0
	markShift              = 56
	minusShift             = markShift + 5
	noMark                 = 16
	// minusZero is no integer, and so is refused.
	minusZero = 1<<minusShift | noMark<<markShift
)

// lastBytes holds masks for the last n bytes of two words.
var lastBytes = func() (masks [16][2]uint64) {
	for n := range masks {
		masks[n] = [2]uint64{math.MaxUint64 << (128 - 8*n), math.MaxUint64 << max(0, 64-8*n)}
	}
	return masks
}()

// scanShortsPortable fills numbers from the cells that lie stride apart.
func scanShortsPortable(numbers []shortNumber, text []byte, cells []delimited.Span, stride int, mark byte) {
	for i := range numbers {
		numbers[i] = scanShort(text, cells[i*stride], mark)
	}
}

// scanShort accepts only cells that classify takes for floats, and for integers if they have no
// mark. It refuses one at the start of the text.
func scanShort(text []byte, cell delimited.Span, mark byte) shortNumber {
	size, minus := int(cell.End-cell.Start), 0
	if cell.End < 16 || size == 0 || size > 16 {
		return notShort
	}
	window := (*[16]byte)(text[cell.End-16:])
	if window[(16-size)&15] == '-' {
		minus = 1
	}
	length := size - minus
	if length == 0 || length > 15 {
		return notShort
	}
	inside, markAt := &lastBytes[length&15], noMark
	front := (binary.LittleEndian.Uint64(window[:8]) ^ digit.Zeros) & inside[0]
	back := (binary.LittleEndian.Uint64(window[8:]) ^ digit.Zeros) & inside[1]
	if others := digit.Others(front)>>7 | digit.Others(back); others != 0 { // the lowest bit of a byte, or its highest
		bit := bits.TrailingZeros64(others)
		markAt = (bit>>3 | bit&1<<3) & 15
		if others&(others-1) != 0 || window[markAt] != mark {
			return notShort
		}
		// Close the gap of the mark, by moving the earlier bytes on.
		after := &lastBytes[15-markAt]
		back = back&after[1] | (back<<8|front>>56)&^after[1]
		front = front&after[0] | front<<8&^after[0]
	}
	n := shortNumber(digit.Value(front)*1e8+digit.Value(back)) | shortNumber(markAt<<markShift|minus<<minusShift)
	if whole := markAt + length - 16; whole == 0 || whole > 1 && window[(16-length)&15] == '0' || n == minusZero {
		return notShort
	}
	return n
}

func (n shortNumber) isInteger() bool { return n&(noMark<<markShift) != 0 }

func (n shortNumber) digits() int64 { return int64(n & (1<<markShift - 1)) }

func (n shortNumber) integer() int64 { return n.digits() * (1 - 2*int64(n>>minusShift)) }

// float is correctly rounded, as it divides one exact number by another (Clinger 1990).
func (n shortNumber) float() float64 { return float64(n.digits()) / divisors[n>>markShift&63] }

// divisors holds a signed power of ten for each place of the mark, without and with a minus.
var divisors = func() (all [64]float64) {
	for markAt := 1; markAt <= noMark; markAt++ {
		all[markAt] = math.Pow10(max(15-markAt, 0))
		all[1<<(minusShift-markShift)|markAt] = -all[markAt]
	}
	return all
}()
