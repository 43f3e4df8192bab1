package methods

import (
	"io"
	"math"
	"sort"

	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/mem"
	"github.com/qscan/qscan/internal/sys/ordered"
)

var bh = &Method{
	Name: "bh", Column: "p_bh", aliases: []string{"fdr", "fdr-bh", "fdr-i", "benjamini-hochberg"},
	About: "FDR, for independent or positively dependent tests (Benjamini-Hochberg)",
	scan:  bhScan,
}

var storey = &Method{
	Name: "storey", Column: "q_storey", aliases: []string{"q", "qvalue"},
	About: "FDR, gaining power from an estimate of pi0 (Storey's q-value)",
	scan:  bhScan, usesPi0: true, constant: familyPi0, finish: cappedProduct,
}

var by = &Method{
	Name: "by", Column: "p_by", aliases: []string{"fdr-by", "fdr-n", "benjamini-yekutieli"},
	About: "FDR, under any dependence (Benjamini-Yekutieli)",
	scan:  bhScan, constant: func(f *Family) float64 { return harmonic(f.Tests) }, finish: cappedProduct,
}

// bhScan is the running minimum of m / i * p, with the operations in R's order, so that a value
// at a cutoff falls on the same side. It is stepUp written out, being the default.
var bhScan = &scan{curve.Descending, func(f *Family, out *stepWriter) { scanBH(f, familySize(f), out) }}

func scanBH(f *Family, m float64, out *stepWriter) {
	if f.Blocks.Size() > 1 && f.Listed > blockKeys {
		scanBHInBlocks(f, m, out)
		return
	}
	least := pvalue.Missing
	f.eachDescending(func(keys []pvalue.Key, before int64) { least = lowerBH(keys, before, m, least, out.add) })
}

// lowerBH carries the minimum down some keys, shows add each place where it falls, and returns it.
func lowerBH(keys []pvalue.Key, before int64, m float64, least pvalue.Key, add func(p, value pvalue.Key)) pvalue.Key {
	// The line is a little steep, so that rounding hides no step.
	slopeFor := func(least pvalue.Key) float64 { return max(least.Float()*((1+1e-14)/m), 1e-300) }
	slope := math.Inf(1)
	if least != pvalue.Missing {
		slope = slopeFor(least)
	}
	for i := lastUnderLine(keys, before, slope); i >= 0; i = lastUnderLine(keys[:i], before, slope) {
		if value := keys[i].Mul(m / float64(before+int64(i)+1)); value < least {
			least = min(value, pvalue.One)
			slope = slopeFor(least)
			add(keys[i], least)
		}
	}
	return least
}

const (
	blockKeys = 32 << 10
	// BlockMemory is the most that a Block holds.
	BlockMemory = blockKeys * (8 + 16)
)

// A Block is one thread's part of a large family.
type Block struct {
	start, end int64
	buf        []pvalue.Key
	steps      []curve.Step
	copies     spill.Copies
}

// scanBHInBlocks finds the steps that each block would have by itself. Those under the minimum of the
// blocks above it are the family's.
func scanBHInBlocks(f *Family, m float64, out *stepWriter) {
	end, least := f.Listed, pvalue.Missing
	next := func(b *Block) error {
		if end == 0 {
			return io.EOF
		}
		b.start, b.end = max(0, end-blockKeys), end
		end = b.start
		return nil
	}
	scan := func(b *Block) error {
		keys, err := f.keys.Read(b.start, int(b.end-b.start), &b.buf)
		if err != nil {
			return err
		}
		b.steps = mem.Resize(b.steps, blockKeys)[:0]
		lowerBH(keys, b.start, m, pvalue.Missing, func(p, value pvalue.Key) {
			b.steps = append(b.steps, curve.Step{Position: out.direction.Position(p), Value: value})
		})
		return nil
	}
	keep := func(b *Block) error {
		steps := b.steps[sort.Search(len(b.steps), func(i int) bool { return b.steps[i].Value < least }):]
		if len(steps) > 0 {
			least = steps[len(steps)-1].Value
		}
		return out.store.Reserve(steps, &b.copies)
	}
	fill := func(b *Block) error {
		b.copies.Do()
		return nil
	}
	f.note(ordered.Run(f.ctx, f.Blocks, next, ordered.Parallel(scan), ordered.InTurn(keep), ordered.Parallel(fill)))
}

// lastUnderLine returns the index of the last p-value that is at most slope times its rank, or -1.
// Only such a one can lower the minimum, and finding it takes no division.
func lastUnderLine(keys []pvalue.Key, before int64, slope float64) int {
	i := len(keys) - 1
	for i >= 0 && keys[i] > pvalue.FromNormal(slope*float64(before+int64(i)+1)) {
		i--
	}
	return i
}

func familyPi0(f *Family) float64 { return f.Pi0 }

// harmonic returns 1 + 1/2 + ... + 1/n.
func harmonic(n int64) float64 {
	if n < 64 {
		sum := 0.0
		for k := n; k > 0; k-- {
			sum += 1 / float64(k)
		}
		return sum
	}
	const eulerGamma = 0.57721566490153286
	x := 1 / float64(n)
	return math.Log(float64(n)) + eulerGamma + x/2 - x*x*(1.0/12-x*x*(1.0/120-x*x/252))
}
