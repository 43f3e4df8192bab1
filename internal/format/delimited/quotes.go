package delimited

import "bytes"

// A quoteKind is what a quote at the start of a field turns out to be.
type quoteKind int

const (
	closed    quoteKind = iota
	stray               // part of the text
	unclosed            // an error
	undecided           // more text is needed
)

// nextQuote returns the position of the first quote from text[at] on, or len(text).
func nextQuote(text []byte, at int) int {
	if n := bytes.IndexByte(text[at:], '"'); n >= 0 {
		return at + n
	}
	return len(text)
}

// startsField reports whether only spaces stand between a field's start and text[at].
func (d Dialect) startsField(text []byte, at int) bool {
	for at > 0 && text[at-1] == ' ' && d.Sep != ' ' {
		at--
	}
	return at == 0 || text[at-1] == d.EOL || d.isSep(text[at-1])
}

// endsField reports whether only spaces stand between text[at] and a field's end. That is not
// known if the text ends first.
func (d Dialect) endsField(text []byte, at int) (ends, known bool) {
	for at < len(text) && (text[at] == ' ' && d.Sep != ' ' || text[at] == '\r' && d.EOL != '\r') {
		at++
	}
	if at >= len(text) {
		return true, false
	}
	return text[at] == d.EOL || d.isSep(text[at]), true
}

// closingQuote finds the end of the field that the quote at text[open] may start. Inside it,
// quotes are doubled, or follow a backslash as R's write.table leaves them.
//
// Programs that write tabs or spaces rarely quote, so there a quote that would swallow a row's
// worth of separators and a line break is text. Elsewhere that is a valid field, and one that
// never closes is an error.
func (d Dialect) closingQuote(text []byte, open int, final bool) (int, quoteKind) {
	lenient, failed := d.Sep == '\t' || d.Sep == ' ', stray
	separators, broken := 0, false
	for at := open + 1; ; at++ {
		quote := nextQuote(text, at)
		broken = broken || bytes.IndexByte(text[at:quote], d.EOL) >= 0
		if broken && !lenient {
			failed = unclosed
		}
		if lenient {
			separators += bytes.Count(text[at:quote], []byte{d.Sep})
			if broken && separators >= max(1, d.Width-1) {
				return 0, stray
			}
		}
		ends, known := d.endsField(text, quote+1)
		doubled, endsAfterNext := !ends && text[quote+1] == '"', false
		if doubled {
			endsAfterNext, known = d.endsField(text, quote+2)
		}
		escaped := text[quote-1] == '\\'
		switch {
		case !known && !final:
			return 0, undecided
		case quote == len(text):
			return 0, failed
		case ends && (!escaped || d.Sep != ' '):
			return quote, closed
		case escaped && (!doubled || endsAfterNext):
			at = quote
		case doubled:
			at = quote + 1
		default:
			return 0, failed
		}
	}
}

// passWrappers passes the quotes of the row text[start:end], from its first on, as long as each pair
// wraps a whole field and nothing in it needs them, as with R's row names. It returns the first quote
// that is left.
func (d *Dialect) passWrappers(text []byte, start, end, quote int, fieldEnds []uint32) int {
	for _, fieldEnd := range fieldEnds {
		if d.Padded || quote >= end || quote < start {
			break
		}
		last := min(int(fieldEnd), end) - 1
		if quote == start && nextQuote(text, quote+1) == last && text[last-1] != '\\' {
			if ends, _ := d.endsField(text, last+1); ends {
				quote = nextQuote(text, last+1)
			}
		}
		start = last + 2
	}
	return quote
}

// appendUnquoted appends the inside of a quoted field without its escapes.
func appendUnquoted(dst, inside []byte) []byte {
	for i := 0; i < len(inside); i++ {
		beforeQuote := i+1 < len(inside) && inside[i+1] == '"'
		if beforeQuote && (inside[i] == '"' || inside[i] == '\\' && !bytes.HasPrefix(inside[i+2:], []byte(`"`))) {
			i++
		}
		dst = append(dst, inside[i])
	}
	return dst
}
