package columnar

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/qscan/qscan/internal/format/delimited"
)

// types is the set of types that hold some cells without changing them.
type types uint8

const (
	asInteger types = 1 << iota
	asFloat
	asText // valid UTF-8
)

// inference narrows the type of a text column, cell by cell.
type inference struct {
	ruledOut  types
	sawNumber bool
}

// seeAll sees the cells that lie stride apart, with a place in shorts for each.
func (c *inference) seeAll(shorts []shortNumber, text []byte, cells []delimited.Span, stride int, table *TextTable) {
	if c.ruledOut&(asInteger|asFloat) == asInteger|asFloat {
		for i := 0; i < len(cells); i += stride {
			if !isShortASCII(text, cells[i]) {
				c.see(text[cells[i].Start:cells[i].End], table)
			}
		}
		return
	}
	scanShorts(shorts, text, cells, stride, decimalMark(table.DecimalComma))
	shared := ^notShort // the bits that all short numbers have
	for i, short := range shorts {
		if short == notShort {
			c.see(text[cells[i*stride].Start:cells[i*stride].End], table)
		} else {
			shared &= short
		}
	}
	c.sawNumber = c.sawNumber || shared != ^notShort
	if !shared.isInteger() {
		c.ruledOut |= asInteger
	}
}

// isShortASCII looks at two whole words, and so may also refuse a cell for what comes before it.
func isShortASCII(text []byte, cell delimited.Span) bool {
	if cell.End < 16 || cell.End-cell.Start > 16 {
		return false
	}
	window := (*[16]byte)(text[cell.End-16:])
	return (binary.LittleEndian.Uint64(window[:8])|binary.LittleEndian.Uint64(window[8:]))&0x8080808080808080 == 0
}

// merge adds what was seen in other rows.
func (c *inference) merge(other inference) {
	c.ruledOut |= other.ruledOut
	c.sawNumber = c.sawNumber || other.sawNumber
}

func (c *inference) see(cell []byte, table *TextTable) {
	if c.ruledOut&(asInteger|asFloat) != asInteger|asFloat {
		number := trimSpaces(cell)
		if fits := classify(number, table.DecimalComma); fits != 0 {
			c.ruledOut, c.sawNumber = c.ruledOut|(asInteger|asFloat)&^fits, true
			return
		}
		if len(number) > 0 && !table.IsMissing(number) {
			c.ruledOut |= asInteger | asFloat
		}
	}
	if !utf8.Valid(cell) {
		c.ruledOut |= asText
	}
}

// result makes a column of nothing but missing values text, which keeps them.
func (c *inference) result() arrow.DataType {
	switch {
	case c.sawNumber && c.ruledOut&asInteger == 0:
		return arrow.PrimitiveTypes.Int64
	case c.sawNumber && c.ruledOut&asFloat == 0:
		return arrow.PrimitiveTypes.Float64
	case c.ruledOut&asText == 0:
		return arrow.BinaryTypes.String
	}
	return arrow.BinaryTypes.Binary
}

func trimSpaces(cell []byte) []byte {
	if n := len(cell); n > 0 && (cell[0] == ' ' || cell[n-1] == ' ') {
		return bytes.Trim(cell, " ")
	}
	return cell
}

// classify returns the numeric types that hold a cell's value.
func classify(cell []byte, decimalComma bool) types {
	unsigned := bytes.TrimPrefix(cell, []byte("-"))
	n, ok := scanNumeral(unsigned, decimalMark(decimalComma))
	const exactDigits = 15 // any decimal this long survives float64
	switch {
	case !ok && (bytes.EqualFold(unsigned, []byte("inf")) || bytes.EqualFold(unsigned, []byte("infinity"))):
		return asFloat
	case !ok:
		return 0
	case n.isInteger && string(cell) == "-0":
		return asFloat
	case n.isInteger && len(n.whole) <= exactDigits:
		return asInteger | asFloat
	case n.isInteger:
		if _, err := strconv.ParseInt(string(cell), 10, 64); err != nil {
			return 0
		}
		return asInteger
	case len(n.whole)+len(n.fraction) <= exactDigits && n.exponent > -290 && n.exponent < 290:
		return asFloat
	}
	var buffer [40]byte
	digits, power := n.significant(buffer[:0])
	// 17 digits are how programs print a float64 in full, not always correctly rounded.
	if len(digits) == 0 || len(digits) <= 17 && power > -308 && power < exactDigits {
		return asFloat
	}
	v, ok := parseFloat(unsigned, decimalComma)
	if ok && (prints(v, len(digits)-1, digits, power) || prints(v, -1, digits, power)) {
		return asFloat
	}
	return 0
}

// prints reports whether v, formatted to a precision, has the given digits.
func prints(v float64, precision int, digits []byte, power int) bool {
	var text, buffer [40]byte
	n, _ := scanNumeral(strconv.AppendFloat(text[:0], v, 'e', precision, 64), '.')
	got, gotPower := n.significant(buffer[:0])
	return !math.IsInf(v, 0) && gotPower == power && bytes.Equal(got, digits)
}
