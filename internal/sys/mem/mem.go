// Package mem allocates the large buffers of a job and gives them back between its phases.
package mem

import (
	"runtime/debug"
	"runtime/metrics"
	"unsafe"
)

// HugeSize returns the size from which Make asks for huge pages. They make first use and scattered
// reads much cheaper, but count as resident 2 MiB at a time, which a small budget cannot afford.
func HugeSize() int {
	if collectorLimit() < 200<<20 {
		return 32 << 20
	}
	return 4 << 20
}

// Make is make([]T, n) for a buffer that will be filled.
func Make[T any](n int) []T {
	s := make([]T, n)
	if b := Bytes(s); len(b) > 1<<20 && len(b) >= HugeSize() {
		adviseHuge(b)
	}
	return s
}

// Resize returns s with length n and undefined contents, reallocated only if it is too small.
func Resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

// AppendShort is append, and quicker for a few bytes: where both have the capacity, it moves 16 at once.
// So it may change the capacity of dst beyond the result, and read that of src.
func AppendShort(dst, src []byte) []byte {
	n := len(dst)
	if len(src) > 16 || cap(src) < 16 || cap(dst)-n < 16 {
		return append(dst, src...)
	}
	moved := [16]byte(src[:16])
	*(*[16]byte)(dst[n : n+16]) = moved
	return dst[:n+len(src)]
}

// Size returns the size of a T in bytes.
func Size[T any]() int64 {
	var zero T
	return int64(unsafe.Sizeof(zero))
}

// Bytes returns the memory of s, whose elements hold no pointers.
func Bytes[T any](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), int64(len(s))*Size[T]())
}

// As is the inverse of Bytes. The start of b is aligned for a T.
func As[T any](b []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(b))), int64(len(b))/Size[T]())
}

// MakeRoom returns garbage to the system if allocating need more bytes would pass the collector's
// limit. Left alone, the collector would start only after the next phase had its own buffers.
func MakeRoom(need int64) {
	m := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(m)
	held := int64(m[0].Value.Uint64() - m[1].Value.Uint64())
	if need > collectorLimit()-held {
		debug.FreeOSMemory()
	}
}

// collectorLimit changes nothing: a negative argument only asks.
func collectorLimit() int64 { return debug.SetMemoryLimit(-1) }
