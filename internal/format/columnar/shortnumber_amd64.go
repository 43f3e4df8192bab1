//go:build !noasm

package columnar

import (
	"golang.org/x/sys/cpu"

	"github.com/qscan/qscan/internal/format/delimited"
)

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasBMI1

func scanShorts(numbers []shortNumber, text []byte, cells []delimited.Span, stride int, mark byte) {
	if !hasAVX2 || len(numbers) == 0 {
		scanShortsPortable(numbers, text, cells, stride, mark)
		return
	}
	scanShortsAVX2(numbers, text, cells[:(len(numbers)-1)*stride+1], stride, mark, &lastBytes, &closedGaps)
}

// closedGaps holds, for each place of the mark, the shuffle that moves the earlier bytes on.
var closedGaps = func() (shuffles [noMark + 1][16]int8) {
	for markAt := range shuffles {
		for i := range 16 {
			shuffles[markAt][i] = int8(i)
			if markAt < noMark && i <= markAt {
				shuffles[markAt][i]-- // which gives the first byte a zero
			}
		}
	}
	return shuffles
}()

// scanShortsAVX2 is scanShortsPortable, for at least one number.
//
//go:noescape
func scanShortsAVX2(numbers []shortNumber, text []byte, cells []delimited.Span, stride int, mark byte,
	masks *[16][2]uint64, shuffles *[noMark + 1][16]int8)
