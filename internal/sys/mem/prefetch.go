package mem

import "unsafe"

// PrefetchLen is how many places are best fetched together. Their cache misses overlap, and their
// pages are still known to the processor when they are used.
const PrefetchLen = 256

// Prefetch starts to load s[place*stride:][:width] into the cache for each place, if that spans at most two
// cache lines. It must lie within s. Scattered reads of a large slice then take a third of the time.
func Prefetch[T any](s []T, stride, width int, places []uint32) {
	size := int(Size[T]())
	prefetch(unsafe.Pointer(unsafe.SliceData(s)), stride*size, width*size-1, places)
}
