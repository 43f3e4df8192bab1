package deflate

import (
	"bytes"
	"compress/flate"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	kflate "github.com/klauspost/compress/flate"

	"github.com/qscan/qscan/internal/format/deflate/rfc1951"
	"github.com/qscan/qscan/internal/testkit/sample"
)

// used carries whatever earlier texts left in it.
var used Encoder

// roundTrip checks one text against the standard library's decoder, and that a
// fresh Encoder on the portable path gives the same bytes.
func roundTrip(t *testing.T, text []byte) []byte {
	t.Helper()
	packed := used.Append([]byte("before"), text)[len("before"):]
	in := bytes.NewReader(packed)
	got, err := io.ReadAll(flate.NewReader(in))
	if err != nil || !bytes.Equal(got, text) || in.Len() != 0 {
		t.Fatalf("%d bytes came back as %d, with %d unread and error %v", len(text), len(got), in.Len(), err)
	}
	if len(packed) > len(text)+5 {
		t.Fatalf("%d bytes grew to %d", len(text), len(packed))
	}
	portably(func() {
		if !bytes.Equal(new(Encoder).Append(nil, text), packed) {
			t.Fatalf("the portable path packs %d bytes differently", len(text))
		}
	})
	return packed
}

func TestEverySmallSize(t *testing.T) {
	for size := range 300 {
		roundTrip(t, sample.Table("two-digit", 1, size))
		roundTrip(t, bytes.Repeat([]byte{'0'}, size))
	}
}

func TestPatchwork(t *testing.T) {
	for seed := range uint64(100) {
		roundTrip(t, sample.Patchwork(seed, maxText>>(seed%3)-int(seed/3)))
	}
}

func TestExtremes(t *testing.T) {
	roundTrip(t, sample.Noise(maxText))
	for _, c := range []byte{0, ' ', '7', 'x', 0xff} {
		if n := len(roundTrip(t, bytes.Repeat([]byte{c}, maxText))); n > maxText/40 {
			t.Errorf("a run of %q takes %d bytes", c, n)
		}
	}
}

func TestWindowEdge(t *testing.T) {
	mark := []byte("\tthe-same-long-field")
	for distance := rfc1951.WindowSize - 1; distance <= rfc1951.WindowSize+1; distance++ {
		roundTrip(t, slices.Concat([]byte("1"), mark, bytes.Repeat([]byte("1"), distance-len(mark)), mark))
	}
}

func TestByteThatTheSampleMisses(t *testing.T) {
	text := sample.Table("gwas", 2, maxText)
	plain := len(roundTrip(t, text))
	text[len(text)-50] = 0xe9
	if n := len(roundTrip(t, text)); n > plain+20 {
		t.Errorf("one odd byte takes the size from %d to %d", plain, n)
	}
}

func TestEveryMatchHasItsBits(t *testing.T) {
	text := sample.Noise(rfc1951.WindowSize)
	var symbols []uint16
	for _, c := range text {
		symbols = append(symbols, uint16(c))
	}
	const matches = 8000
	for first := 1; first <= rfc1951.WindowSize; first += matches {
		text, symbols := slices.Clone(text), slices.Clone(symbols)
		for distance := first; distance < first+matches && distance <= rfc1951.WindowSize; distance++ {
			length := 3 + distance%256
			s := matchSymbols(length, distance)
			symbols = append(symbols, uint16(s), uint16(s>>16), uint16(s>>32), uint16(s>>48))
			for range length {
				text = append(text, text[len(text)-distance])
			}
		}
		symbols = append(symbols, rfc1951.EndOfBlock, noBits, noBits, noBits)
		used.pack(symbols, new(symbolCounts).add(symbols))
		got, err := io.ReadAll(flate.NewReader(bytes.NewReader(used.writer.bytes())))
		if err != nil || !bytes.Equal(got, text) {
			t.Fatalf("distances from %d decode wrongly, error %v", first, err)
		}
	}
}

func TestCodesAreCompleteAndLimited(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 500 {
		counts, limit := make([]uint32, maxAlphabet), maxCodeBits
		if rng.IntN(2) == 0 {
			counts, limit = counts[:rfc1951.CodeLenSymbols], 7
		}
		for range rng.IntN(2 * len(counts)) {
			counts[rng.IntN(len(counts))] = 1 << rng.IntN(1+rng.IntN(17))
		}
		var h huffman
		h.build(counts, limit)
		space := 0
		for symbol, n := range counts {
			width := int(h.widths[symbol])
			if width > limit || n > 0 && width == 0 {
				t.Fatalf("count %d has width %d", n, width)
			}
			if width > 0 {
				space += 1 << (limit - width)
			}
		}
		if space != 1<<limit {
			t.Fatalf("codes fill %d of %d for %v", space, 1<<limit, counts)
		}
	}
}

// libraryEncoder returns a function like Append that uses klauspost/compress.
func libraryEncoder(t testing.TB, level int) func(dst, text []byte) []byte {
	w, err := kflate.NewWriter(nil, level)
	if err != nil {
		t.Fatal(err)
	}
	return func(dst, text []byte) []byte {
		out := bytes.NewBuffer(dst)
		w.Reset(out)
		if _, err := w.Write(text); err != nil {
			t.Fatal(err)
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		return out.Bytes()
	}
}

func TestSizeIsNearTheLibrarys(t *testing.T) {
	library := libraryEncoder(t, 2)
	for _, shape := range sample.Shapes {
		text := sample.Table(shape, 4, maxText)
		if got, want := len(roundTrip(t, text)), len(library(nil, text)); got > want*110/100 {
			t.Errorf("%s takes %d bytes, and %d at level 2", shape, got, want)
		}
	}
}

func TestMemory(t *testing.T) {
	if size := unsafe.Sizeof(used); size > Memory {
		t.Errorf("an Encoder takes %d bytes", size)
	}
	text, dst := sample.Table("gwas", 5, maxText), make([]byte, 0, maxText)
	if n := testing.AllocsPerRun(3, func() { used.Append(dst, text) }); n != 0 {
		t.Errorf("Append allocates %v times", n)
	}
}

func FuzzRoundTrip(f *testing.F) {
	for _, shape := range sample.Shapes {
		f.Add(sample.Table(shape, 6, 400), uint16(0), uint16(0))
	}
	f.Add([]byte("a\t1"), uint16(maxText), uint16(7))
	f.Fuzz(func(t *testing.T, tail []byte, size, seed uint16) {
		text := append(sample.Patchwork(uint64(seed), int(size)), tail...)
		roundTrip(t, text[max(len(text)-maxText, 0):])
	})
}

func BenchmarkAppend(b *testing.B) {
	for _, shape := range sample.Shapes {
		text := sample.Table(shape, 7, 64*maxText)
		run := func(name string, compress func(dst, text []byte) []byte) {
			b.Run(shape+"/"+name, func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				b.ReportAllocs()
				var out []byte
				for b.Loop() {
					out = out[:0]
					for block := range slices.Chunk(text, maxText) {
						out = compress(out, block)
					}
				}
				b.ReportMetric(100*float64(len(out))/float64(len(text)), "%size")
			})
		}
		run("qscan", used.Append)
		portably(func() { run("portable", used.Append) })
		run("klauspost-2", libraryEncoder(b, 2))
		run("klauspost-huffman", libraryEncoder(b, kflate.HuffmanOnly))
	}
}
