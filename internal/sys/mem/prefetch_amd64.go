//go:build !noasm

package mem

import "unsafe"

// prefetch asks for the bytes at base + place*stride, and last bytes further on.
//
//go:noescape
func prefetch(base unsafe.Pointer, stride, last int, places []uint32)
