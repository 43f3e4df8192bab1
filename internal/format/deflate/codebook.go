package deflate

import "github.com/qscan/qscan/internal/format/deflate/rfc1951"

// codebook gives the bits of each of the matcher's symbols.
type codebook struct {
	codes  [symbolLimit]uint64
	widths [symbolLimit]uint32
}

// lengthRange returns the matcher's symbols that share a DEFLATE length code.
func lengthRange(code int) (first, end int, extra uint) {
	base, extra := rfc1951.Length(code)
	end = base + 1<<extra
	if extra > 0 {
		end = min(end, rfc1951.MaxMatch) // which has a code of its own
	}
	return lengthSymbols + base, lengthSymbols + end, extra
}

// build makes codes for the symbols that have counts, and writes them to w as
// the header of a dynamic block.
func (b *codebook) build(counts *symbolCounts, w *bitWriter) {
	var litLenCounts [rfc1951.LitLenSymbols]uint32
	copy(litLenCounts[:], counts[:rfc1951.FirstLength])
	for code := rfc1951.FirstLength; code < rfc1951.LitLenSymbols; code++ {
		first, end, _ := lengthRange(code)
		for _, n := range counts[first:end] {
			litLenCounts[code] += n
		}
	}
	var litLen, dist huffman
	litLen.build(litLenCounts[:], maxCodeBits)
	dist.build(counts[distSymbols:][:rfc1951.DistSymbols], maxCodeBits)
	writeCodes(w, litLen.widths[:litLen.used], dist.widths[:dist.used])

	for code := range rfc1951.FirstLength {
		b.set(code, code+1, &litLen, code, 0)
	}
	for code := rfc1951.FirstLength; code < rfc1951.LitLenSymbols; code++ {
		first, end, extra := lengthRange(code)
		b.set(first, end, &litLen, code, extra)
	}
	for code := range rfc1951.DistSymbols {
		b.set(distSymbols+code, distSymbols+code+1, &dist, code, 0)
	}
	for n := range rawBits + 1 {
		for value := range 1 << n {
			s := rawSymbols + 1<<n + value
			b.codes[s], b.widths[s] = uint64(value), uint32(n)
		}
	}
}

// set gives the symbols from first to end a code of h, followed by extra bits
// that count up.
func (b *codebook) set(first, end int, h *huffman, code int, extra uint) {
	width := uint32(h.widths[code])
	for s := first; s < end; s++ {
		b.codes[s] = uint64(h.codes[code]) | uint64(s-first)<<(width&15)
		b.widths[s] = width + uint32(extra)
		if width == 0 {
			b.widths[s] = missing
		}
	}
}

// writeCodes writes the widths of a block's codes (RFC 1951, section 3.2.7).
func writeCodes(w *bitWriter, litLen, dist []uint8) {
	const most = rfc1951.LitLenSymbols + rfc1951.DistSymbols
	widths := append(append(make([]uint8, 0, most), litLen...), dist...)
	type item struct{ symbol, extra uint8 }
	items := make([]item, 0, most)
	var counts [rfc1951.CodeLenSymbols]uint32
	for i := 0; i < len(widths); {
		symbol, run := nextWidths(widths, i)
		base, _ := rfc1951.Repeat(symbol)
		items = append(items, item{uint8(symbol), uint8(run - base)})
		counts[symbol]++
		i += run
	}
	var h huffman
	h.build(counts[:], 7)

	w.write(uint64(len(litLen)-rfc1951.FirstLength), 5)
	w.write(uint64(len(dist)-1), 5)
	w.write(rfc1951.CodeLenSymbols-4, 4)
	for _, symbol := range rfc1951.CodeLenOrder {
		w.write(uint64(h.widths[symbol]), 3)
	}
	for _, it := range items {
		w.write(uint64(h.codes[it.symbol]), uint(h.widths[it.symbol]))
		if it.symbol >= rfc1951.RepeatPrevious {
			_, extra := rfc1951.Repeat(int(it.symbol))
			w.write(uint64(it.extra), extra)
		}
	}
}

// nextWidths returns the symbol for the widths from i on, and how many it covers.
func nextWidths(widths []uint8, i int) (symbol, run int) {
	width, longest := widths[i], 6
	if width == 0 {
		longest = 138
	}
	for run < longest && i+run < len(widths) && widths[i+run] == width {
		run++
	}
	switch {
	case width == 0 && run >= 11:
		return rfc1951.RepeatZeroLong, run
	case width == 0 && run >= 3:
		return rfc1951.RepeatZero, run
	case run >= 3 && i > 0 && widths[i-1] == width:
		return rfc1951.RepeatPrevious, run
	}
	return int(width), 1
}
