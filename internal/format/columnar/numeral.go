package columnar

import (
	"bytes"
	"encoding/binary"
	"strconv"

	"github.com/qscan/qscan/internal/format/digit"
)

// numeral is a number as it is written.
type numeral struct {
	whole, fraction []byte
	exponent        int
	isInteger       bool // it has neither a decimal mark nor an exponent
}

func leadingDigits(s []byte) (digits, rest []byte) {
	n := 0
	for n+8 <= len(s) && digit.Others(binary.LittleEndian.Uint64(s[n:])^digit.Zeros) == 0 {
		n += 8
	}
	for n < len(s) && s[n]-'0' <= 9 {
		n++
	}
	return s[:n], s[n:]
}

// scanNumeral takes an unsigned number apart. It refuses a leading zero, which
// marks an identifier.
func scanNumeral(s []byte, mark byte) (n numeral, ok bool) {
	n.whole, s = leadingDigits(s)
	n.isInteger = len(s) == 0
	if !n.isInteger && s[0] == mark {
		n.fraction, s = leadingDigits(s[1:])
	}
	if len(s) > 1 && s[0]|0x20 == 'e' {
		var err error
		if _, rest := leadingDigits(s[2:]); len(rest) > 0 || len(s) > 8 {
			return n, false
		}
		n.exponent, err = strconv.Atoi(string(s[1:]))
		if err == nil {
			s = nil
		}
	}
	return n, len(s) == 0 && len(n.whole)+len(n.fraction) > 0 && (len(n.whole) < 2 || n.whole[0] != '0')
}

// significant appends the digits from the first to the last that is not zero,
// and returns the power of ten of the first.
func (n numeral) significant(dst []byte) (digits []byte, power int) {
	all := append(append(dst, n.whole...), n.fraction...)
	first, last := 0, len(all)
	for first < last && all[first] == '0' {
		first++
	}
	for first < last && all[last-1] == '0' {
		last--
	}
	return all[first:last], n.exponent + len(n.whole) - 1 - first
}

func decimalMark(decimalComma bool) byte {
	if decimalComma {
		return ','
	}
	return '.'
}

// float returns the nearest float64, unless n has too many digits or too large an exponent to do that quickly.
func (n numeral) float() (_ float64, ok bool) {
	const mostDigits = 19
	count, decimals := len(n.whole)+len(n.fraction), len(n.fraction)-n.exponent
	if string(n.whole) == "0" {
		count = len(bytes.TrimLeft(n.fraction, "0"))
	}
	if count > mostDigits || decimals < 0 || decimals > digit.MostDecimals {
		return 0, false
	}
	return digit.Float(withDigits(withDigits(0, n.whole), n.fraction), decimals), true
}

func withDigits(n uint64, digits []byte) uint64 {
	for ; len(digits) >= 8; digits = digits[8:] {
		n = n*1e8 + digit.Value(binary.LittleEndian.Uint64(digits)^digit.Zeros)
	}
	for _, c := range digits {
		n = n*10 + uint64(c-'0')
	}
	return n
}

func parseFloat(cell []byte, decimalComma bool) (float64, bool) {
	unsigned := bytes.TrimPrefix(cell, []byte("-"))
	if n, ok := scanNumeral(unsigned, decimalMark(decimalComma)); ok {
		if v, ok := n.float(); ok {
			return v * float64(1-2*(len(cell)-len(unsigned))), true
		}
	}
	if i := bytes.IndexByte(cell, ','); decimalComma && i >= 0 {
		var buffer [40]byte
		cell = append(buffer[:0], cell...)
		cell[i] = '.'
	}
	v, err := strconv.ParseFloat(string(cell), 64)
	return v, err == nil
}
