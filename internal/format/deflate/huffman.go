package deflate

import (
	"slices"

	"github.com/qscan/qscan/internal/format/deflate/rfc1951"
)

const (
	maxAlphabet = rfc1951.LitLenSymbols
	// A leaf is a count above a symbol of symbolBits, so leaves sort by count.
	symbolBits = 9
)

// huffman is a complete canonical Huffman code.
type huffman struct {
	widths [maxAlphabet]uint8 // 0 for a symbol without a code
	codes  [maxAlphabet]uint16
	used   int // no symbol from here on has a code
}

// build makes a code of at most limit bits for the symbols that have counts. It
// adds symbols if there are fewer than two. h must be zero.
func (h *huffman) build(counts []uint32, limit int) {
	// Most symbols of a sample have the count 1, and need no sorting.
	leaves := make([]uint32, 0, maxAlphabet)
	frequent := make([]uint32, 0, maxAlphabet)
	for symbol, n := range counts {
		if n == 1 {
			leaves = append(leaves, n<<symbolBits|uint32(symbol))
		} else if n > 1 {
			frequent = append(frequent, n<<symbolBits|uint32(symbol))
		}
	}
	for symbol := 0; len(leaves)+len(frequent) < 2; symbol++ {
		if counts[symbol] == 0 {
			leaves = append(leaves, 1<<symbolBits|uint32(symbol))
		}
	}
	slices.Sort(frequent)
	leaves = append(leaves, frequent...)

	perWidth := limitedWidths(leaves, limit)
	for width := limit; width > 0; width-- {
		for _, leaf := range leaves[:perWidth[width]] {
			h.widths[leaf%(1<<symbolBits)] = uint8(width)
		}
		leaves = leaves[perWidth[width]:]
	}
	var next [maxCodeBits + 1]uint16
	for width := 2; width <= limit; width++ {
		next[width] = (next[width-1] + uint16(perWidth[width-1])) << 1
	}
	for symbol, width := range h.widths[:len(counts)] {
		if width > 0 {
			h.codes[symbol] = rfc1951.Reverse(next[width], int(width))
			next[width]++
			h.used = symbol + 1
		}
	}
}

// limitedWidths returns how many of the sorted leaves get a code of each width.
func limitedWidths(leaves []uint32, limit int) (perWidth [maxCodeBits + 1]int) {
	// Inner nodes are made in order of weight, so the two lightest of all are at
	// the heads of two queues. The leaves are nodes 0 to n-1.
	var weight [2 * maxAlphabet]uint32
	var parent, depth [2 * maxAlphabet]uint16
	n := len(leaves)
	for i, leaf := range leaves {
		weight[i] = leaf >> symbolBits
	}
	root := 2*n - 2
	for node, leaf, inner := n, 0, n; node <= root; node++ {
		for range 2 {
			child := inner
			if leaf < n && (inner == node || weight[leaf] <= weight[inner]) {
				child = leaf
				leaf++
			} else {
				inner++
			}
			weight[node] += weight[child]
			parent[child] = uint16(node)
		}
	}
	for node := root - 1; node >= 0; node-- {
		depth[node] = depth[parent[node]] + 1
	}

	// Cutting deep leaves to the limit overfills the code. Each repair frees one
	// longest code, by pairing it with the deepest leaf that can move down.
	excess := -1 << limit
	for _, d := range depth[:n] {
		width := min(int(d), limit)
		perWidth[width]++
		excess += 1 << (limit - width)
	}
	for ; excess > 0; excess-- {
		width := limit - 1
		for perWidth[width] == 0 {
			width--
		}
		perWidth[width]--
		perWidth[width+1] += 2
		perWidth[limit]--
	}
	return perWidth
}
