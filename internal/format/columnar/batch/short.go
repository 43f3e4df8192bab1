package batch

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strings"

	"github.com/qscan/qscan/internal/format/digit"
)

// leastExponent and mostExponent bound the floats that have a quick path.
const leastExponent, mostExponent = -4, 5

// powersOfTen starts at leastExponent.
var powersOfTen = [...]float64{1e-4, 1e-3, 1e-2, 1e-1, 1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11}

func powerOfTen(exponent int) float64 { return powersOfTen[(exponent-leastExponent)&15] }

// A Short is a text of up to 15 bytes in two words, with the first byte lowest and the length highest.
// A length of 0 stands for any other text. Making many of them, and only then placing them, is quicker
// than appending each, since no store waits for the length of the text before.
type Short struct{ front, back uint64 }

// ShortRoom is the capacity that Put may change.
const ShortRoom = 16

func newShort(front, back uint64, length int) Short {
	return Short{front, back&(1<<56-1) | uint64(length)<<56}
}

// Len returns 0 if s holds no text.
func (s Short) Len() int { return int(s.back >> 56) }

// Put writes the text, and anything after it.
func (s Short) Put(to *[ShortRoom]byte) {
	binary.LittleEndian.PutUint64(to[:], s.front)
	binary.LittleEndian.PutUint64(to[8:], s.back)
}

// ShortText may read the capacity of text, and gives up if there is too little.
func ShortText(text []byte) Short {
	if len(text) >= ShortRoom || cap(text) < ShortRoom {
		return Short{}
	}
	all := text[:ShortRoom]
	return newShort(binary.LittleEndian.Uint64(all), binary.LittleEndian.Uint64(all[8:]), len(text))
}

// ShortInt takes positive numbers of up to 15 digits.
func ShortInt(v int64) Short {
	if v <= 0 || v >= 1e15 {
		return Short{}
	}
	last := digit.Eight(uint64(v) % 1e8)
	if v < 1e8 {
		zeros := bits.TrailingZeros64(last) & 56
		return newShort((last|digit.Zeros)>>zeros, 0, 8-zeros/8)
	}
	first := digit.Eight(uint64(v) / 1e8)
	zeros := bits.TrailingZeros64(first) & 56
	first, last = first|digit.Zeros, last|digit.Zeros
	return newShort(first>>zeros|last<<((64-zeros)&63), last>>zeros, 16-zeros/8)
}

// ShortFloats spells those values that have up to eight digits, from 1e-4 to below 1e6. Each step is a loop of its
// own, since the processor overlaps the rounds of a short loop. Between them, a Short holds digits and an exponent.
//
// Most values in tables were once short decimals, and are found several times faster by trying: no two
// decimals of eight digits read as the same float64, so one that does read as v is the shortest.
func ShortFloats(shorts []Short, values []float64) {
	shorts = shorts[:len(values)]
	for i, v := range values {
		shorts[i].back = uint64(decimalExponent(math.Abs(v)))
	}
	for i, v := range values {
		magnitude, exponent := math.Abs(v), int(shorts[i].back)
		scale := powerOfTen(7 - exponent)
		scaled := int64(magnitude*scale + 0.5)
		inRange := magnitude >= powerOfTen(leastExponent) && magnitude < powerOfTen(mostExponent+1)
		if !inRange || float64(scaled)/scale != magnitude {
			scaled = 0
		}
		shorts[i].front = uint64(scaled)
	}
	for i := range shorts {
		shorts[i].front = digit.Eight(shorts[i].front)
	}
	for i, v := range values {
		digits, exponent := shorts[i].front, int(shorts[i].back)
		if digits == 0 {
			shorts[i] = Short{}
			continue
		}
		minus := math.Float64bits(v) >> 63
		significant := 8 - bits.LeadingZeros64(digits)/8
		shorts[i] = layouts[exponent&15][minus].spell(digits|digit.Zeros, significant)
	}
}

// A layout is how the numbers of one exponent and sign are written. A table of them spares mispredicted branches.
type layout struct {
	fixed                    uint64 // the characters that are not digits of the number
	whole                    uint64 // a mask of the digits before the point
	signShift, fractionShift uint8
	lengths                  [9]uint8 // by the number of significant digits
}

func (l *layout) spell(digits uint64, significant int) Short {
	fraction := digits &^ l.whole
	front := l.fixed | digits&l.whole<<(l.signShift&63) | fraction<<(l.fractionShift&63)
	return Short{front, fraction>>(-l.fractionShift&63) | uint64(l.lengths[significant])<<56}
}

// layouts has the lowest bits of the exponent as its first index, and the sign bit as its second.
var layouts = func() (all [16][2]layout) {
	for exponent := leastExponent; exponent <= mostExponent; exponent++ {
		all[exponent&15] = [2]layout{newLayout("", exponent), newLayout("-", exponent)}
	}
	return all
}()

func newLayout(sign string, exponent int) layout {
	whole := max(exponent+1, 0)
	fixed := sign + strings.Repeat("\x00", whole) + "."
	if whole == 0 {
		fixed = sign + "0." + strings.Repeat("0", -exponent-1)
	}
	var word [8]byte
	copy(word[:], fixed)
	l := layout{
		fixed: binary.LittleEndian.Uint64(word[:]), whole: 1<<(8*whole) - 1,
		signShift: uint8(8 * len(sign)), fractionShift: uint8(8 * (len(fixed) - whole)),
	}
	for significant := range l.lengths {
		l.lengths[significant] = uint8(len(sign) + whole)
		if significant > whole {
			l.lengths[significant] = uint8(len(fixed) + significant - whole)
		}
	}
	return l
}

// decimalExponent is the floor of log10, without a branch, for a float that has the quick path.
func decimalExponent(magnitude float64) int {
	const log10Of2, shift = 1233, 12 // as a fraction
	word := int64(math.Float64bits(magnitude))
	most := int((word>>52-1023)*log10Of2>>shift) + 1
	return most + int((word-int64(math.Float64bits(powerOfTen(most))))>>63)
}
