package batch

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/qscan/qscan/internal/format/digit"
)

// ExtensionKey is the field metadata that names an Arrow extension type, and
// UUIDExtension the one such type that is printed specially.
const (
	ExtensionKey  = "ARROW:extension:name"
	UUIDExtension = "arrow.uuid"
)

// Extension is the name of the field's extension type, if it has one.
func (f *Field) Extension() string {
	name, _ := f.Metadata.GetValue(ExtensionKey)
	return name
}

// formatter appends the text of a scalar value.
type formatter func(dst, value []byte) []byte

// AppendText appends value i, which is not null. Lists, structs and maps are
// written in the manner of JSON.
func (f *Field) AppendText(dst []byte, c *Column, i int) []byte {
	switch f.Shape {
	case List:
		return f.appendList(dst, c, i)
	case Struct:
		dst = append(dst, '{')
		for k, member := range f.Children {
			if k > 0 {
				dst = append(dst, ',')
			}
			dst = append(appendJSONString(dst, []byte(member.Name)), ':')
			dst = member.appendNested(dst, c.Children[k], i)
		}
		return append(dst, '}')
	}
	return f.format(dst, c.Bytes(f.Stride(), i))
}

func (f *Field) appendList(dst []byte, c *Column, i int) []byte {
	isMap, brackets := f.Value.ID() == arrow.MAP, "[]"
	if isMap {
		brackets = "{}"
	}
	dst = append(dst, brackets[0])
	element, elements := f.Children[0], c.Children[0]
	for k := int(c.Offsets[i]); k < int(c.Offsets[i+1]); k++ {
		if k > int(c.Offsets[i]) {
			dst = append(dst, ',')
		}
		if isMap {
			dst = append(element.Children[0].appendNested(dst, elements.Children[0], k), ':')
			dst = element.Children[1].appendNested(dst, elements.Children[1], k)
		} else {
			dst = element.appendNested(dst, elements, k)
		}
	}
	return append(dst, brackets[1])
}

func (f *Field) appendNested(dst []byte, c *Column, i int) []byte {
	switch id := f.Value.ID(); {
	case c.Valid[i] == 0:
		return append(dst, "null"...)
	case f.Shape == List, f.Shape == Struct, f.IsNumber(), id == arrow.BOOL, arrow.IsDecimal(id):
		return f.AppendText(dst, c, i)
	case f.IsText():
		return appendJSONString(dst, c.Bytes(f.Stride(), i))
	}
	start := len(dst)
	dst = f.AppendText(dst, c, i)
	end := len(dst)
	dst = appendJSONString(dst, dst[start:end])
	return append(dst[:start], dst[end:]...)
}

func appendJSONString(dst, s []byte) []byte {
	dst = append(dst, '"')
	for _, b := range s {
		switch {
		case b == '"' || b == '\\':
			dst = append(dst, '\\', b)
		case b < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, b)
		default:
			dst = append(dst, b)
		}
	}
	return append(dst, '"')
}

func newFormatter(f *Field) formatter {
	switch id := f.Value.ID(); {
	case f.IsText():
		return func(dst, v []byte) []byte { return append(dst, v...) }
	case arrow.IsUnsignedInteger(id):
		return func(dst, v []byte) []byte { return strconv.AppendUint(dst, Unsigned(v), 10) }
	case arrow.IsInteger(id):
		return func(dst, v []byte) []byte { return strconv.AppendInt(dst, Signed(v), 10) }
	case isFloat(f.Value):
		return appendFloat
	case id == arrow.BOOL:
		return func(dst, v []byte) []byte { return strconv.AppendBool(dst, v[0] != 0) }
	case f.Width == uuidSize && f.Extension() == UUIDExtension:
		return appendUUID
	}
	switch t := f.Value.(type) {
	case arrow.DecimalType:
		return func(dst, v []byte) []byte { return appendDecimal(dst, v, int(t.GetScale())) }
	case *arrow.Date32Type:
		return func(dst, v []byte) []byte {
			return time.Unix(Signed(v)*86400, 0).UTC().AppendFormat(dst, time.DateOnly)
		}
	case *arrow.Date64Type:
		return timeFormatter(arrow.Millisecond, time.DateOnly)
	case *arrow.Time32Type:
		return clockFormatter(t.Unit)
	case *arrow.Time64Type:
		return clockFormatter(t.Unit)
	case *arrow.TimestampType:
		if t.TimeZone == "" {
			return timeFormatter(t.Unit, "2006-01-02T15:04:05.999999999")
		}
		return timeFormatter(t.Unit, time.RFC3339Nano)
	case *arrow.DurationType:
		return func(dst, v []byte) []byte { return append(strconv.AppendInt(dst, Signed(v), 10), t.Unit.String()...) }
	case *arrow.MonthIntervalType:
		return func(dst, v []byte) []byte { return appendInterval(dst, Signed(v), 0, 0) }
	case *arrow.DayTimeIntervalType:
		return func(dst, v []byte) []byte { return appendInterval(dst, 0, Signed(v[:4]), Signed(v[4:])*1e6) }
	case *arrow.MonthDayNanoIntervalType:
		return func(dst, v []byte) []byte { return appendInterval(dst, Signed(v[:4]), Signed(v[4:8]), Signed(v[8:])) }
	}
	return appendBinary
}

// appendFloat writes the shortest text that reads back as the same value.
func appendFloat(dst, value []byte) []byte {
	bits := Unsigned(value)
	switch len(value) {
	case 2:
		return digit.AppendSlowly(dst, halfToFloat(uint16(bits)), 32)
	case 4:
		return digit.AppendSlowly(dst, float64(math.Float32frombits(uint32(bits))), 32)
	}
	return digit.AppendShortest(dst, math.Float64frombits(bits))
}

// appendDecimal writes a little-endian two's complement integer over 10^scale.
func appendDecimal(dst, value []byte, scale int) []byte {
	low, negative := Signed(value[:8]), int8(value[len(value)-1]) < 0
	if negative {
		dst = append(dst, '-')
	}
	start := len(dst)
	if bytes.Count(value[8:], []byte{byte(low >> 63)}) == len(value)-8 {
		dst = strconv.AppendUint(dst, uint64(max(low, -low)), 10)
	} else {
		var bigEndian [32]byte
		for i, b := range value {
			if negative {
				b = ^b
			}
			bigEndian[31-i] = b
		}
		magnitude := new(big.Int).SetBytes(bigEndian[:])
		if negative {
			magnitude.Add(magnitude, big.NewInt(1))
		}
		dst = magnitude.Append(dst, 10)
	}
	switch {
	case scale == 0:
		return dst
	case scale < 0 || scale > 76:
		return strconv.AppendInt(append(dst, 'e'), int64(-scale), 10)
	}
	for len(dst)-start <= scale {
		dst = slices.Insert(dst, start, '0')
	}
	return slices.Insert(dst, len(dst)-scale, '.')
}

func timeFormatter(unit arrow.TimeUnit, layout string) formatter {
	tick := int64(unit.Multiplier())
	perSecond := int64(time.Second) / tick
	return func(dst, v []byte) []byte {
		ticks := Signed(v)
		return time.Unix(ticks/perSecond, ticks%perSecond*tick).UTC().AppendFormat(dst, layout)
	}
}

func clockFormatter(unit arrow.TimeUnit) formatter {
	format := timeFormatter(unit, "15:04:05.999999999")
	day := int64(24 * time.Hour / unit.Multiplier())
	return func(dst, v []byte) []byte {
		if Signed(v) == day { // SQL's end of the day
			return append(dst, "24:00:00"...)
		}
		return format(dst, v)
	}
}

// appendInterval writes an ISO 8601 duration.
func appendInterval(dst []byte, months, days, nanoseconds int64) []byte {
	var seconds [8]byte
	PutInt(seconds[:], nanoseconds)
	dst = appendDecimal(fmt.Appendf(dst, "P%dM%dDT", months, days), seconds[:], 9)
	return append(bytes.TrimSuffix(bytes.TrimRight(dst, "0"), []byte(".")), 'S')
}

const uuidSize = 16

func appendUUID(dst, v []byte) []byte {
	return fmt.Appendf(dst, "%x-%x-%x-%x-%x", v[:4], v[4:6], v[6:8], v[8:10], v[10:])
}

// appendBinary writes printable text as it is, since old writers do not mark
// their strings, and anything else in hexadecimal.
func appendBinary(dst, v []byte) []byte {
	if isPrintable(v) {
		return append(dst, v...)
	}
	return hex.AppendEncode(append(dst, `\x`...), v)
}

func isPrintable(v []byte) bool {
	return utf8.Valid(v) && !slices.ContainsFunc(v, func(b byte) bool { return b < ' ' })
}

// MayBeAnyText reports whether AppendText can write quotes, tabs or anything
// else, which it never does for numbers and times.
func (f *Field) MayBeAnyText() bool {
	return f.Shape != Fixed || f.Value.ID() == arrow.FIXED_SIZE_BINARY
}
