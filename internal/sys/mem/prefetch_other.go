//go:build !amd64 || noasm

package mem

import (
	"runtime"
	"unsafe"
)

// prefetch reads the bytes at base + place*stride, and last bytes further on. The loop is short, so
// that its cache misses overlap.
func prefetch(base unsafe.Pointer, stride, last int, places []uint32) {
	var sum byte
	for _, place := range places {
		first := unsafe.Add(base, int(place)*stride)
		sum += *(*byte)(first) + *(*byte)(unsafe.Add(first, last))
	}
	runtime.KeepAlive(sum)
}
