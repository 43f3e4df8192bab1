package xlsx

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// A Cell is a value to write. Text is never taken for a date or a formula.
type Cell struct {
	Text []byte
	// Numeric asks for a number. One that Excel cannot hold, such as 1e-400, stays text.
	Numeric bool

	// A Cell from another workbook keeps these.
	kind   kind
	format format
}

// TextCells returns a row of texts.
func TextCells(texts []string) (cells []Cell) {
	for _, text := range texts {
		cells = append(cells, Cell{Text: []byte(text)})
	}
	return cells
}

// LooksNumeric reports whether text is a decimal number, and not an identifier that would lose its
// leading zeros or its last digits as one.
func LooksNumeric(text []byte) bool {
	const excelDigits = 15
	digits := bytes.TrimLeft(text, "+-")
	isPadded := len(digits) > 1 && digits[0] == '0' && digits[1] >= '0' && digits[1] <= '9'
	return isDecimal(text) && !isPadded && (len(digits) <= excelDigits || bytes.ContainsAny(digits, ".eE"))
}

func isDecimal(text []byte) bool {
	if len(bytes.TrimLeft(text, "0123456789.eE+-")) > 0 {
		return false
	}
	_, err := strconv.ParseFloat(string(text), 64)
	return err == nil
}

// number returns the value of a Cell that is written as one.
func (c Cell) number() (float64, bool) {
	const smallestNormal = 0x1p-1022
	if !c.Numeric || !LooksNumeric(c.Text) {
		return 0, false
	}
	x, _ := strconv.ParseFloat(string(c.Text), 64)
	significant := bytes.TrimLeft(c.Text, "+-0.")
	isZero := len(significant) == 0 || significant[0] == 'e' || significant[0] == 'E'
	return x, isZero || math.Abs(x) >= smallestNormal
}

// appendCell appends a cell's XML, unless it is empty. Its elements get the prefix of the sheet's own.
func appendCell(dst []byte, prefix string, at position, style int, cell Cell) ([]byte, error) {
	if len(cell.Text) == 0 {
		return dst, nil
	}
	if err := CheckText(cell.Text); err != nil {
		return nil, err
	}
	dst = fmt.Appendf(dst, `<%sc r="%s%d"`, prefix, columnName(at.column), at.row)
	if style != 0 {
		dst = fmt.Appendf(dst, ` s="%d"`, style)
	}
	var value []byte
	switch x, isNumber := cell.number(); {
	case isNumber && math.Abs(x) >= 1 && math.Abs(x) < 1e15: // a position must not come back as 3.2500001e+07
		value = strconv.AppendFloat(nil, x, 'f', -1, 64)
	case isNumber:
		value = fmt.Append(nil, x)
	case cell.kind == textKind:
		dst = fmt.Appendf(dst, ` t="inlineStr"><%[1]sis><%[1]st xml:space="preserve">`, prefix)
		return fmt.Appendf(appendEscaped(dst, cell.Text), `</%[1]st></%[1]sis></%[1]sc>`, prefix), nil
	case cell.kind == booleanKind && string(cell.Text) == "TRUE":
		value = []byte("1")
	case cell.kind == booleanKind:
		value = []byte("0")
	default:
		value = appendEscaped(nil, cell.Text)
	}
	if cell.kind != textKind && cell.kind != numberKind {
		dst = fmt.Appendf(dst, ` t="%s"`, cell.kind)
	}
	return fmt.Appendf(dst, `><%[1]sv>%[2]s</%[1]sv></%[1]sc>`, prefix, value), nil
}

// CheckText refuses text that a cell cannot hold.
func CheckText(text []byte) error {
	const most = 32767
	if !utf8.Valid(text) {
		return errors.New("a workbook holds only Unicode text; convert the table with iconv -f latin1 -t UTF-8")
	}
	if len(text) > most && len(utf16.Encode(bytes.Runes(text))) > most {
		return fmt.Errorf("a workbook's cell holds at most %d characters; write text or Parquet", most)
	}
	return nil
}

// escapeAt returns the UTF-16 code of the _xHHHH_ with which text starts, if it does.
func escapeAt(text string) (code uint16, ok bool) {
	if len(text) < escapeSize || text[:2] != "_x" || text[escapeSize-1] != '_' {
		return 0, false
	}
	parsed, err := strconv.ParseUint(text[2:escapeSize-1], 16, 16)
	return uint16(parsed), err == nil
}

const escapeSize = len("_xHHHH_")

// unescape is the inverse of appendEscaped, for text that XML's own escapes have left.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	var codes []uint16
	for text != "" {
		c, size := utf8.DecodeRuneInString(text)
		if code, ok := escapeAt(text); ok {
			codes, size = append(codes, code), escapeSize
		} else {
			codes = utf16.AppendRune(codes, c)
		}
		text = text[size:]
	}
	return string(utf16.Decode(codes))
}

// appendEscaped writes what XML forbids as _xHHHH_, and protects text that looks like that (ST_Xstring).
func appendEscaped(dst, text []byte) []byte {
	whole := string(text)
	for i, c := range whole {
		_, isLikeEscape := escapeAt(whole[i:])
		switch {
		case c == '&' || c == '<' || c == '>' || c == '"' || c == '\r':
			dst = fmt.Appendf(dst, "&#%d;", c)
		case c < ' ' && c != '\t' && c != '\n', c == 0xFFFE, c == 0xFFFF, isLikeEscape:
			dst = fmt.Appendf(dst, "_x%04X_", c)
		default:
			dst = utf8.AppendRune(dst, c)
		}
	}
	return dst
}

// nameEscapes protects the white space that XML would turn into spaces in an attribute.
var nameEscapes = strings.NewReplacer("\n", "_x000a_", "\t", "_x0009_")

// escapeName is appendEscaped for an attribute.
func escapeName(name string) string {
	return nameEscapes.Replace(string(appendEscaped(nil, []byte(name))))
}
