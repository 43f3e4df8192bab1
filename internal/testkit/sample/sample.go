// Package sample makes seeded texts for the tests and benchmarks of the codecs.
package sample

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// Shapes names the tables that Table makes.
var Shapes = []string{"gwas", "padded", "two-digit", "words"}

// Table returns size bytes of rows that end in two adjusted values, which are
// drawn from a step curve.
func Table(shape string, seed uint64, size int) []byte {
	rng := rand.New(rand.NewPCG(seed, 1))
	words := strings.Fields("zinc finger protein kinase receptor subunit alpha binding domain family member")
	var text []byte
	for pos := 500_000; len(text) < size; pos += rng.IntN(600) {
		id := rng.IntN(1e9)
		allele := "ACGT"[rng.IntN(4)]
		beta := rng.NormFloat64() / 50
		p := rng.Float64()
		steps := 2000.0
		switch shape {
		case "gwas":
			text = fmt.Appendf(text, "7\t%d\t%c\t%.6g\t%.6g\t%.6g\trs%d", pos, allele, beta, rng.Float64()/2, p, id)
		case "padded":
			text = fmt.Appendf(text, "   7 %12d %10d %4c %12.4g %24.4g %9.5f", id, pos, allele, beta, p, rng.Float64())
		case "two-digit":
			text = fmt.Appendf(text, "rs%d\t7\t%d\t%c\t%.6g\t%.1E", id, pos, allele, beta, p)
			steps = 100
		default:
			text = fmt.Appendf(text, "ENSG%011d\t%.4g\t", pos, p)
			for range 8 {
				text = append(append(text, words[rng.IntN(len(words))]...), ' ')
			}
		}
		adjusted := math.Tanh(math.Ceil(p*steps) / steps)
		text = fmt.Appendf(text, "\t%v\t%v\n", adjusted, adjusted*0.9437)
	}
	return text[:size]
}

// Noise returns size bytes that do not compress.
func Noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b) // cannot fail
	return b
}

// Patchwork returns size bytes of literals from a skewed alphabet, mixed with
// repeats of every length and distance, overlapping ones included.
func Patchwork(seed uint64, size int) []byte {
	rng := rand.New(rand.NewPCG(seed, 2))
	scaled := func(bits int) int { return 1 + rng.IntN(1<<rng.IntN(bits+1)) }
	first := rng.IntN(128)
	spread := float64(scaled(6))
	repeats := rng.Float64() * rng.Float64()
	lengthBits := 2 + rng.IntN(8)
	var text []byte
	for len(text) < size {
		if len(text) == 0 || rng.Float64() > repeats {
			text = append(text, byte(first+int(rng.ExpFloat64()*spread)))
			continue
		}
		distance := min(scaled(16), len(text))
		for range 2 + scaled(lengthBits) {
			text = append(text, text[len(text)-distance])
		}
	}
	return slices.Clip(text[:size])
}
