//go:build !amd64 || noasm

package columnar

import "github.com/qscan/qscan/internal/format/delimited"

func scanShorts(numbers []shortNumber, text []byte, cells []delimited.Span, stride int, mark byte) {
	scanShortsPortable(numbers, text, cells, stride, mark)
}
