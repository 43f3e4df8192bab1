package annotation

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// asUTF8 decodes text that starts with the byte-order mark of UTF-16, and passes any other on.
func asUTF8(text io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(text)
	mark, err := buffered.Peek(2)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case string(mark) == "\xFF\xFE" || string(mark) == "\xFE\xFF":
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(buffered), nil
	}
	return buffered, nil
}

// scanLines is bufio.ScanLines, but a CR alone ends a line too, as BED allows.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	advance, line, err = bufio.ScanLines(data, atEOF)
	searched := line
	if advance == 0 && len(data) > 0 {
		searched = data[:len(data)-1] // an LF may follow the last byte
	}
	if end := bytes.IndexByte(searched, '\r'); end >= 0 {
		return end + 1, data[:end], nil
	}
	return advance, line, err
}

// splitTabs fills fields from the start of a line, and returns how many it had.
func splitTabs(fields [][]byte, line []byte) (n int) {
	for hasMore := true; hasMore && n < len(fields); n++ {
		fields[n], line, hasMore = bytes.Cut(line, []byte("\t"))
		fields[n] = unquote(fields[n])
	}
	return n
}

// splitBED also takes spaces between the fields of a line that has too few tabs.
func splitBED(fields [][]byte, line []byte) {
	if splitTabs(fields, line) >= 3 {
		return
	}
	clear(fields)
	for i := range copy(fields, bytes.Fields(line)) {
		fields[i] = unquote(fields[i])
	}
}

var innerQuotes = strings.NewReplacer(`""`, `"`, `\"`, `"`)

// unquote takes off the quotes that a spreadsheet, pandas or R has put around a field.
func unquote(field []byte) []byte {
	if len(field) < 2 || field[0] != '"' || field[len(field)-1] != '"' {
		return field
	}
	return []byte(innerQuotes.Replace(string(field[1 : len(field)-1])))
}
