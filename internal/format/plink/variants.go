package plink

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"os"
	"slices"
	"strconv"

	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/ordered"
)

// A Variant is a line of a .bim. Its texts are valid only during the call that is given it.
type Variant struct {
	Chromosome, ID []byte
	// Position is 0 if it is unknown.
	Position int64
	Alleles  [2][]byte
}

// A Scan picks variants from a .bim.
type Scan struct {
	Threads int
	// MaxLine is the most bytes that a line may have. A thread holds those and ScanMemory.
	MaxLine int
	// Wants is called side by side, for every variant. Take is then called for those that it wanted, in order.
	Wants func(*Variant) bool
	Take  func(index int64, v *Variant) error
}

const chunkBytes = 256 << 10

// ScanMemory is what a thread of a Scan holds beside a long line.
const ScanMemory = 4 * chunkBytes

// A chunk is whole lines of a .bim, and what was found in them.
type chunk struct {
	text            []byte
	lines, variants int32
	wanted          []wantedLine
	// fault is what is wrong with the last of the lines that were counted.
	fault   error
	variant Variant
}

type wantedLine struct{ index, offset int32 }

// ScanVariants reads the .bim once, and checks that the .bed has as many variants. It leaves out those of
// a negative position, which is how PLINK excludes one.
func (p *Panel) ScanVariants(ctx context.Context, scan Scan) error {
	file, err := os.Open(p.Prefix + bim)
	if err != nil {
		return inFile(p.Prefix+bim, err)
	}
	variants, err := scan.run(ctx, file, p.Prefix+bim)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	if variants*p.stride != p.size {
		return fmt.Errorf("%s lists %s variants, but %s has room for %s with the %s people of %s, so %s",
			p.Prefix+bim, message.Count(variants), p.Prefix+bed, message.Count(p.size/p.stride),
			message.Count(p.count), p.Prefix+fam, sameRun)
	}
	return nil
}

func (s Scan) run(ctx context.Context, file io.Reader, path string) (variants int64, err error) {
	var lines int64
	source := lineSource{file: file, path: path, maxLine: s.MaxLine}
	if err := source.skipMark(); err != nil {
		return 0, err
	}
	take := func(c *chunk) error {
		if lines += int64(c.lines); c.fault != nil {
			return fmt.Errorf("%s: line %d %w; copy or make the panel again", path, lines, c.fault)
		}
		for _, line := range c.wanted {
			_, _, _ = c.variant.parse(c.text, int(line.offset)) // it has been parsed before
			if err := s.Take(variants+int64(line.index), &c.variant); err != nil {
				return err
			}
		}
		variants += int64(c.variants)
		return nil
	}
	pool := ordered.NewPool[chunk](s.Threads)
	err = ordered.Run(ctx, pool, source.fill, ordered.Parallel(s.pick), ordered.InTurn(take))
	return variants, err
}

func (s Scan) pick(c *chunk) error {
	c.lines, c.variants, c.wanted, c.fault = 0, 0, c.wanted[:0], nil
	for at := 0; at < len(c.text) && c.fault == nil; c.lines++ {
		next, isVariant, err := c.variant.parse(c.text, at)
		if isVariant {
			if c.variant.Position >= 0 && s.Wants(&c.variant) {
				c.wanted = append(c.wanted, wantedLine{c.variants, int32(at)})
			}
			c.variants++
		}
		at, c.fault = next, err
	}
	return nil
}

// A lineSource cuts a file at the ends of lines.
type lineSource struct {
	file    io.Reader
	path    string
	maxLine int
	rest    []byte
}

// skipMark reads past a byte-order mark, which would pass for a part of the first chromosome's name.
func (s *lineSource) skipMark() error {
	head, err := io.ReadAll(io.LimitReader(s.file, int64(len(byteOrderMark))))
	if err != nil {
		return inFile(s.path, err)
	}
	s.rest = bytes.TrimPrefix(head, []byte(byteOrderMark))
	return nil
}

func (s *lineSource) fill(c *chunk) error {
	c.text = append(c.text[:0], s.rest...)
	for s.rest = s.rest[:0]; len(c.text) <= s.maxLine; {
		start := len(c.text)
		c.text = slices.Grow(c.text, chunkBytes)
		n, err := io.ReadFull(s.file, c.text[start:start+chunkBytes])
		c.text = c.text[:start+n]
		switch {
		case len(c.text) == 0 && errors.Is(err, io.EOF):
			return io.EOF
		case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
			return nil
		case err != nil:
			return inFile(s.path, err)
		}
		if last := bytes.LastIndexByte(c.text[start:], '\n'); last >= 0 {
			s.rest = append(s.rest, c.text[start+last+1:]...)
			c.text = c.text[:start+last+1]
			return nil
		}
	}
	return fmt.Errorf("%s: a line has over %s bytes; if this is a .bim with such long alleles, raise --memory",
		s.path, message.Count(s.maxLine))
}

// parse reads the line that starts at an offset, and returns where the next one does.
func (v *Variant) parse(text []byte, at int) (next int, isVariant bool, err error) {
	var fields [6][]byte
	n, next := splitLine(text, at, &fields)
	if n == 0 || fields[0][0] == '#' {
		return next, false, nil
	}
	if n != len(fields) {
		return next, false, fmt.Errorf("has %d fields, but needs six: chromosome, ID, cM, position, A1 and A2", n)
	}
	position, ok := parsePosition(fields[3])
	if !ok {
		return next, false, fmt.Errorf("has %s for a position, which is not a whole number", message.Quote(fields[3]))
	}
	v.Chromosome, v.ID, v.Position = fields[0], fields[1], position
	v.Alleles[0], v.Alleles[1] = fields[4], fields[5]
	return next, true, nil
}

func parsePosition(field []byte) (position int64, ok bool) {
	const mostDigits = 15
	for i, c := range field {
		if c-'0' > 9 || i == mostDigits {
			number, err := strconv.ParseFloat(string(field), 64) // R writes 1e+05
			return int64(number), err == nil && math.Abs(number) < 1<<53 && number == math.Trunc(number)
		}
		position = 10*position + int64(c-'0')
	}
	return position, true
}

// splitLine counts the fields of the line that starts at an offset, keeps the first ones, and returns where
// the next line starts. Spaces and control characters separate fields.
func splitLine(text []byte, at int, fields *[6][]byte) (n, next int) {
	start := at
	for ; at < len(text); at += 8 {
		for blanks := blanksAt(text, at); blanks != 0; blanks &= blanks - 1 {
			end := at + bits.TrailingZeros64(blanks)/8
			if end > start {
				if n < len(fields) {
					fields[n] = text[start:end]
				}
				n++
			}
			start = end + 1
			if end == len(text) || text[end] == '\n' {
				return n, min(start, len(text))
			}
		}
	}
	if start < len(text) {
		if n < len(fields) {
			fields[n] = text[start:]
		}
		n++
	}
	return n, len(text)
}

// blanksAt sets the high bit of each of eight bytes that is at most a space, or lies past the end.
func blanksAt(text []byte, at int) uint64 {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	var word uint64
	if at+8 <= len(text) {
		word = binary.LittleEndian.Uint64(text[at:])
	} else {
		for i, c := range text[at:] {
			word |= uint64(c) << (8 * i)
		}
	}
	aboveSpace := (word | highs) - (' '+1)*ones
	return ^(aboveSpace | word) & highs
}
