package inflate

import "github.com/qscan/qscan/internal/format/deflate/rfc1951"

const (
	tableBits = 12
	tableSize = 1 << tableBits
	distBits  = 10
	distSize  = 1 << distBits

	maxLiterals = 3
	// copyWidth is the number of bytes that the fast loop copies at once.
	copyWidth = 32
)

// table tells what the next tableBits bits of input mean.
//
// Most often they begin a step: up to maxLiterals literals, then perhaps a match
// whose length and distance code also lie in those bits, and which one copy of
// copyWidth bytes can make. Only the distance's extra bits may lie beyond them.
type table struct {
	// stepBits is the input that each step consumes, or 0 if there is no step.
	// The next look-up waits only for this small array, which stays in the cache.
	stepBits [tableSize]uint8
	// entries holds a step where there is one. Elsewhere it holds a range for
	// a length symbol, or 0 for a long code, an invalid one or the end of block.
	entries [tableSize]uint64
	// distances holds a range for each distance code of up to distBits, else 0.
	distances [distSize]uint32
}

// The byte offsets of a step's fields. Its literals come first.
const (
	stepCount    = 3 // the number of literals
	stepDistance = 4 // two bytes: the distance before its extra bits, 0 for no match
	stepCodeBits = 6 // the input consumed before those extra bits
	stepLength   = 7 // of the match
)

// The byte offsets of a range's fields. A range describes a length or distance
// symbol, and begins with the number of bits in its code and extra bits.
const (
	rangeCodeBits = 1 // the bits of its code alone
	rangeBase     = 2 // two bytes: the value that the extra bits are added to
)

func newRange(codeBits, base int, extra uint) uint32 {
	return uint32(codeBits+int(extra)) | uint32(codeBits)<<(8*rangeCodeBits) | uint32(base)<<(8*rangeBase)
}

// partialStep is a step, or some of its literals and match. They are joined by adding their entries.
type partialStep struct {
	entry uint64
	code  uint16 // the input that selects it
	extra uint8  // the distance's extra bits, which follow the code
}

// partialSteps is a list that is filled in order of code bits.
type partialSteps struct {
	all []partialStep
	end [tableBits + 1]int // of those with each number of code bits
}

// add drops x if the list is full, which only makes steps shorter.
func (p *partialSteps) add(x partialStep) {
	if n := len(p.all); n < cap(p.all) {
		p.all = p.all[:n+1]
		p.all[n] = x
	}
}

func (p *partialSteps) finish(codeBits int) { p.end[codeBits] = len(p.all) }
func (p *partialSteps) of(codeBits int) []partialStep {
	return p.all[p.end[codeBits-1]:p.end[codeBits]]
}

// builder is the scratch space for making a table.
type builder struct {
	literals, lengths, distances, matches partialSteps
	runs                                  partialSteps // of literals, which a step may continue

	space struct {
		literals  [256]partialStep
		lengths   [copyWidth]partialStep
		distances [rfc1951.DistSymbols]partialStep
		matches   [copyWidth * rfc1951.DistSymbols]partialStep
		runs      [640]partialStep
	}
}

// build makes the table for n = 1, 2, ... bits in turn. Each is two copies of
// the one before, overwritten where something ends at exactly n bits. So every
// step is written once, and a longer step replaces the one that it extends.
func (b *builder) build(t *table, litLen, dist *huffman) {
	b.literals.all = b.space.literals[:0]
	b.lengths.all = b.space.lengths[:0]
	b.distances.all = b.space.distances[:0]
	b.matches.all = b.space.matches[:0]
	b.runs.all = b.space.runs[:0]
	t.stepBits[0], t.entries[0], t.distances[0] = 0, 0, 0
	for n := 1; n <= tableBits; n++ {
		half := 1 << (n - 1)
		copy(t.stepBits[half:], t.stepBits[:half])
		copy(t.entries[half:], t.entries[:half])
		if n <= distBits {
			copy(t.distances[half:], t.distances[:half])
		}
		b.addLitLens(t, litLen, n)
		b.addShortLengths(litLen, n)
		b.addDistances(t, dist, n)
		b.addMatches(n)
		b.addSteps(t, n)
	}
}

func (b *builder) addLitLens(t *table, litLen *huffman, n int) {
	for i, symbol := range litLen.ofLength(n) {
		if symbol < rfc1951.EndOfBlock {
			b.literals.add(partialStep{entry: uint64(symbol), code: litLen.code(n, i)})
		} else if symbol > rfc1951.EndOfBlock && symbol < rfc1951.LitLenSymbols {
			base, extra := rfc1951.Length(int(symbol))
			t.entries[litLen.code(n, i)] = uint64(newRange(n, base, extra))
		}
	}
	b.literals.finish(n)
}

// addShortLengths lists the lengths up to copyWidth that take n bits, their
// extra bits included.
func (b *builder) addShortLengths(litLen *huffman, n int) {
	const mostExtraBits = 2 // of any length up to copyWidth
	for codeBits := max(n-mostExtraBits, 1); codeBits <= n; codeBits++ {
		symbols := litLen.ofLength(codeBits)
		for i := len(symbols) - 1; i >= 0 && symbols[i] > rfc1951.EndOfBlock; i-- {
			base, extra := rfc1951.Length(int(symbols[i]))
			for v := 0; codeBits+int(extra) == n && v < 1<<extra && base+v <= copyWidth; v++ {
				b.lengths.add(partialStep{
					entry: uint64(base+v) << (8 * stepLength),
					code:  litLen.code(codeBits, i) | uint16(v)<<codeBits,
				})
			}
		}
	}
	b.lengths.finish(n)
}

func (b *builder) addDistances(t *table, dist *huffman, n int) {
	for i, symbol := range dist.ofLength(n) {
		if symbol >= rfc1951.DistSymbols {
			continue
		}
		base, extra := rfc1951.Distance(int(symbol))
		b.distances.add(partialStep{uint64(base) << (8 * stepDistance), dist.code(n, i), uint8(extra)})
		if n <= distBits {
			t.distances[dist.code(n, i)] = newRange(n, base, extra)
		}
	}
	b.distances.finish(n)
}

// addMatches lists the matches of n code bits that cannot overlap their source.
func (b *builder) addMatches(n int) {
	for head := 1; head < n; head++ {
		for _, length := range b.lengths.of(head) {
			for _, d := range b.distances.of(n - head) {
				if d.entry>>(8*stepDistance) >= length.entry>>(8*stepLength) {
					b.matches.add(partialStep{length.entry + d.entry, length.code | d.code<<head, d.extra})
				}
			}
		}
	}
	b.matches.finish(n)
}

// addSteps enters the steps of n code bits: a literal or a match, alone or after
// a run of literals.
func (b *builder) addSteps(t *table, n int) {
	b.extend(t, []partialStep{{}}, 0, n)
	for head := 1; head < n; head++ {
		b.extend(t, b.runs.of(head), head, n)
	}
	b.runs.finish(n)
}

// extend enters the steps of n code bits that continue runs of head bits.
func (b *builder) extend(t *table, runs []partialStep, head, n int) {
	literals, matches := b.literals.of(n-head), b.matches.of(n-head)
	codeBits := uint64(n) << (8 * stepCodeBits)
	shift := uint(head) & 15
	for _, run := range runs {
		for _, m := range matches {
			code := (run.code | m.code<<shift) % tableSize
			t.stepBits[code] = uint8(n) + m.extra
			t.entries[code] = run.entry + m.entry + codeBits
		}
		count := run.entry >> (8 * stepCount)
		if count == maxLiterals {
			continue
		}
		for _, l := range literals {
			code := (run.code | l.code<<shift) % tableSize
			entry := run.entry + l.entry<<(8*count&63) + 1<<(8*stepCount)
			t.stepBits[code], t.entries[code] = uint8(n), entry+codeBits
			if n < tableBits-1 { // little fits in a single bit more
				b.runs.add(partialStep{entry: entry, code: code})
			}
		}
	}
}
