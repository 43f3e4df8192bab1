package deflate

import (
	"encoding/binary"
	"math/bits"

	"github.com/qscan/qscan/internal/format/deflate/rfc1951"
)

const (
	// The shortest matches that pay among numbers and among words.
	minNumberMatch = 8
	minWordMatch   = 5

	hashBits       = 13
	hashMultiplier = 0x1e3779b185ebca87

	// segmentSize is the text that goes through all stages while in the cache.
	segmentSize = 4096
	// vectorSize is the text that is examined at once, and the farthest that a
	// match is extended backwards.
	vectorSize = 32

	lastSeparator = ',' // white space, quotes and the comma are no greater
	lastNumeric   = '9'
)

// hit is a place whose next minMatch bytes also occur at a distance before it.
type hit struct{ at, distance uint16 }

// matcher turns text into symbols in three stages, of which the first two have
// no branches that depend on the text:
//
//  1. Find anchors, the places where a match is likely to begin: the first
//     separator after a field, and every letter. Numbers are thus searched once
//     a field, and words at every byte.
//  2. Probe a hash table of earlier anchors, to find hits.
//  3. Extend each hit both ways to a match, and list the symbols.
//
// The arrays have room for whole vectors beyond any 16-bit position.
type matcher struct {
	padded  [vectorSize + 1<<16 + rfc1951.MaxMatch + 4*vectorSize]byte // the text begins at vectorSize
	latest  [1 << hashBits]uint16                                      // the last anchor with each hash
	anchors [segmentSize + 8]uint16
	hits    [segmentSize]hit
	symbols [1<<16 + 4*vectorSize]uint16 // never more than the text has bytes, and the end

	size     int // of the text
	minMatch int
	done     int // text[:done] has become symbols[:count]
	count    int
}

// parse returns the symbols of text and the end of block, padded with noBits to
// whole groups.
func (m *matcher) parse(text []byte) []uint16 {
	m.size, m.done, m.count = copy(m.padded[vectorSize:], text), 0, 0
	clear(m.padded[vectorSize+m.size:][:2*vectorSize])
	clear(m.latest[:])
	m.minMatch = shortestMatch(text)
	for start := 0; start < m.size; start += segmentSize {
		anchors := findAnchors(m, start, min(start+segmentSize, m.size))
		listMatches(m, probe(m, anchors))
	}
	m.listLiterals(m.size)
	symbols := append(m.symbols[:m.count], rfc1951.EndOfBlock)
	for len(symbols)%groupSize != 0 {
		symbols = append(symbols, noBits)
	}
	return symbols
}

// shortestMatch tells words from numbers by the share of lower-case letters and
// non-ASCII bytes in runs taken from all over the text.
func shortestMatch(text []byte) int {
	const runLength, stride = 64, 4099
	seen, letters := 0, 0
	for at := 0; at < len(text); at += stride {
		run := text[at:min(at+runLength, len(text))]
		seen += len(run)
		for _, c := range run {
			letters += (int(c) + 256 - 'a') >> 8
		}
	}
	if letters > seen/5 {
		return minWordMatch
	}
	return minNumberMatch
}

// load returns the eight bytes at a position, which may be just outside the text.
func (m *matcher) load(at int) uint64 {
	return binary.LittleEndian.Uint64(m.padded[vectorSize+at:])
}

// bitPositions lists the positions of the bits that are set in each byte.
var bitPositions = func() (table [256][8]uint16) {
	for mask := range table {
		for i, rest := 0, uint8(mask); rest != 0; i, rest = i+1, rest&(rest-1) {
			table[mask][i] = uint16(bits.TrailingZeros8(rest))
		}
	}
	return table
}()

// findAnchorsGo fills m.anchors from the vectors that cover a segment, and
// returns their number. Some may lie past the text's end. A vector that has no
// anchor gets one at its start, so that runs of any byte are found.
func (m *matcher) findAnchorsGo(start, end int) int {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	above := func(word uint64, limit uint64) uint64 { return word&^highBits + (127-limit)*ones | word }
	n := 0
	for vector := start; vector < end; vector += vectorSize {
		before := n
		for at := vector; at < vector+vectorSize; at += 8 {
			word := m.load(at)
			separator := above(m.load(at-1), lastSeparator) &^ above(word, lastSeparator)
			mask := uint8((separator | above(word, lastNumeric)) & highBits * 0x0002040810204081 >> 56)
			from := &bitPositions[mask]
			to := (*[8]uint16)(m.anchors[n:])
			base := uint16(at)
			to[0], to[1], to[2], to[3] = base+from[0], base+from[1], base+from[2], base+from[3]
			count := bits.OnesCount8(mask)
			for i := 4; i < count; i++ {
				to[i] = base + from[i]
			}
			n += count
		}
		if n == before {
			m.anchors[n] = uint16(vector)
			n++
		}
	}
	return n
}

// probeGo fills m.hits from the first count anchors, and returns their number.
func (m *matcher) probeGo(count int) int {
	ignored := uint(64-8*m.minMatch) & 63
	n := uint64(0)
	for _, at := range m.anchors[:count] {
		word := m.load(int(at)) << ignored
		slot := &m.latest[word*hashMultiplier>>(64-hashBits)]
		earlier := *slot
		*slot = at
		distance := at - earlier
		m.hits[n%segmentSize] = hit{at, distance}
		if m.load(int(earlier))<<ignored^word|uint64((distance-1)/rfc1951.WindowSize) == 0 {
			n++
		}
	}
	return int(n)
}

// listMatchesGo lists symbols up to the last match among the first count hits.
// A hit inside the previous match is tried from that match's end.
func (m *matcher) listMatchesGo(count int) {
	for _, h := range m.hits[:count] {
		if int(h.at)+m.minMatch <= m.done {
			continue
		}
		at, distance := max(int(h.at), m.done), int(h.distance)
		if m.load(at) == m.load(at+1) { // a run, which its own first byte matches best
			at, distance = at+1, 1
		}
		ahead := m.agreeAhead(at, distance, min(m.size-at, rfc1951.MaxMatch))
		if ahead < m.minMatch {
			continue
		}
		behind := m.agreeBehind(at, distance, min(vectorSize, at-m.done, at-distance, rfc1951.MaxMatch-ahead))
		m.listLiterals(at - behind)
		s := matchSymbols(behind+ahead, distance)
		*(*[4]uint16)(m.symbols[m.count:]) = [4]uint16{uint16(s), uint16(s >> 16), uint16(s >> 32), uint16(s >> 48)}
		m.count += 4
		m.done = at + ahead
	}
}

// agreeAhead counts the bytes from at, up to limit, that equal those a distance
// before them.
func (m *matcher) agreeAhead(at, distance, limit int) int {
	for n := 0; n < limit; n += 8 {
		if diff := m.load(at+n) ^ m.load(at+n-distance); diff != 0 {
			return min(n+bits.TrailingZeros64(diff)/8, limit)
		}
	}
	return limit
}

// agreeBehind is agreeAhead for the bytes before at.
func (m *matcher) agreeBehind(at, distance, limit int) int {
	for n := 0; n < limit; n += 8 {
		if diff := m.load(at-n-8) ^ m.load(at-n-8-distance); diff != 0 {
			return min(n+bits.LeadingZeros64(diff)/8, limit)
		}
	}
	return limit
}

// listLiterals lists the text from m.done to end as it is.
func (m *matcher) listLiterals(end int) {
	text := m.padded[vectorSize+m.done : vectorSize+end]
	symbols := m.symbols[m.count:][:len(text)]
	for i, c := range text {
		symbols[i] = uint16(c)
	}
	m.done, m.count = end, m.count+len(text)
}
