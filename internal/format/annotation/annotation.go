// Package annotation reads the genes of a GTF or GFF3 file, and the intervals of a BED file.
//
// The formats are GTF 2.2, version 1.26 of the Sequence Ontology's GFF3, and GA4GH's BED 1.0. The first line
// of data tells them apart. Errors name the line, and the caller adds the file.
package annotation

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/qscan/qscan/internal/sys/message"
)

// LongestName is in bytes.
const LongestName = 1 << 10

// A Feature is a named stretch of a chromosome. Start and End count from 1, and both are within it.
type Feature struct {
	Chromosome Chromosome
	Start, End int64
	// Name is UTF-8 without control characters, and is not empty. It is valid until the next Feature is read.
	Name []byte
}

// Contents say what a file held.
type Contents struct {
	// Kind is what its features are, such as "protein-coding genes".
	Kind string
	// Void is how many of the first features do not count, since the file began to give types after them.
	Void int64
	Chromosomes
}

// A LineError is a fault in one line.
type LineError struct {
	Line int64
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("%d: %v", e.Line, e.Err) }

type reader struct {
	Contents
	// parse reads a line of the file's format, once that is known.
	parse    func(line []byte) error
	add      func(Feature) error
	added    int64
	hasTypes bool
	name     []byte
}

// Read calls add for each feature, in the file's order. It holds one line at a time, of at most longestLine
// bytes. A file without features is an error.
func Read(text io.Reader, longestLine int, add func(Feature) error) (*Contents, error) {
	text, err := asUTF8(text)
	if err != nil {
		return nil, err
	}
	r := &reader{add: add}
	lines := bufio.NewScanner(text)
	lines.Split(scanLines)
	lines.Buffer(make([]byte, min(longestLine, 128<<10)), longestLine)
	number := int64(1)
	for ; lines.Scan(); number++ {
		line := bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")) // each of some joined files may have one
		if bytes.HasPrefix(line, []byte("##FASTA")) || r.added > 0 && bytes.HasPrefix(line, []byte(">")) {
			if _, err := io.Copy(io.Discard, text); err != nil { // a checksum may follow the sequences
				return nil, err
			}
			break
		}
		if err := r.readLine(line); err != nil {
			if lines.Err() != nil { // the line is only as much as could be read
				break
			}
			return nil, &LineError{number, err}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return nil, &LineError{number, errors.New("the line is too long; check that the file is GTF, GFF3 or BED")}
	}
	if err := lines.Err(); err != nil {
		return nil, err
	}
	return &r.Contents, r.checkFound()
}

func (r *reader) checkFound() error {
	switch {
	case r.added > r.Void:
		return nil
	case r.parse == nil:
		return errors.New("the file has no features; give a GTF, GFF3 or BED file")
	case r.hasTypes:
		return errors.New("none of its genes is protein-coding, and only those count; give others as a BED file")
	}
	return errors.New("no line has \"gene\" in its third field; " +
		"give a file of GENCODE, Ensembl or RefSeq, or the features as a BED file")
}

func (r *reader) readLine(line []byte) error {
	if len(bytes.TrimSpace(line)) == 0 || line[0] == '#' || startsWith(line, "track") || startsWith(line, "browser") {
		return nil
	}
	if r.parse == nil {
		var fields [gffFields][]byte
		splitBED(fields[:], line)
		switch {
		case isWhole(fields[1]) && isWhole(fields[2]):
			r.parse, r.Kind = r.parseBED, "features"
		case isWhole(fields[3]) && isWhole(fields[4]):
			r.parse, r.Kind = r.parseGFF, "genes"
		default:
			return fmt.Errorf("%s is no line of GTF, GFF3 or BED; start a header with #, and give BED's "+
				"chromosome, start and end first", message.Quote(line))
		}
	}
	return r.parse(line)
}

func startsWith(line []byte, word string) bool {
	rest, ok := bytes.CutPrefix(line, []byte(word))
	return ok && (len(rest) == 0 || rest[0] == ' ' || rest[0] == '\t')
}

func isWhole(field []byte) bool {
	_, ok := parseWhole(field)
	return ok
}

// parseWhole also takes 1e+05, as R writes it.
func parseWhole(field []byte) (int64, bool) {
	x, err := strconv.ParseFloat(string(bytes.TrimSpace(field)), 64)
	if err != nil || !(x >= 0 && x < 1<<53) {
		return 0, false
	}
	return int64(x), float64(int64(x)) == x
}

func parseBounds(first, last []byte) (start, end int64, err error) {
	start, hasStart := parseWhole(first)
	end, hasEnd := parseWhole(last)
	switch {
	case !hasStart || !hasEnd:
		err = fmt.Errorf("a start and an end are whole numbers of bases, not %s and %s; correct the line, "+
			"or fetch the file again if it is cut short", message.Quote(first), message.Quote(last))
	case start > end:
		err = fmt.Errorf("the start, %d, lies after the end, %d; give the smaller first, on either strand", start, end)
	}
	return start, end, err
}

func (r *reader) parseBED(line []byte) error {
	var fields [4][]byte
	splitBED(fields[:], line)
	start, end, err := parseBounds(fields[1], fields[2])
	if err != nil {
		return err
	}
	if start == end { // it lies between two bases, and touches both
		return r.emit(fields[0], max(start, 1), end+1, fields[3])
	}
	return r.emit(fields[0], start+1, end, fields[3])
}

// emit names a feature by its place if it has no other name.
func (r *reader) emit(chromosome []byte, start, end int64, name []byte) error {
	if name = bytes.TrimSpace(name); len(name) == 0 || string(name) == "." {
		name = fmt.Appendf(r.name[:0], "%s:%d-%d", chromosome, start, end)
		r.name = name
	}
	if !utf8.Valid(name) || bytes.ContainsFunc(name, unicode.IsControl) {
		name = bytes.Map(spaceForControl, name) // which also replaces what is not UTF-8
	}
	if len(name) > LongestName {
		return fmt.Errorf("the name %s is longer than %d bytes; shorten it", message.Quote(name), LongestName)
	}
	r.added++
	return r.add(Feature{r.note(chromosome), start, end, name})
}

func spaceForControl(c rune) rune {
	if unicode.IsControl(c) {
		return ' '
	}
	return c
}
