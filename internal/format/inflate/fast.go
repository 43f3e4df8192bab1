package inflate

import "encoding/binary"

// The fast loop runs only while this much input and room are left: enough for
// two loads of eight bytes, and for two steps.
const (
	inputMargin  = 16
	outputMargin = 2 * (maxLiterals + copyWidth)
)

// decodeFastGo decodes steps and matches until it nears the end of a buffer or
// meets a code that the table lacks. It may write anywhere in c.out[c.n:]. It
// returns false, and leaves c undefined, if a match reaches before c.out.
func decodeFastGo(t *table, c *cursor) bool {
	in, bit, out, n := c.in, c.bit, c.out, c.n
	for bit>>3 <= len(in)-inputMargin && n <= len(out)-outputMargin {
		bits := binary.LittleEndian.Uint64(in[bit>>3:]) >> (bit & 7)
		if t.stepBits[bits%tableSize] == 0 {
			length, distance, used := t.longMatch(bits)
			if used == 0 || n+length > len(out)-copyWidth {
				break
			}
			if distance > n {
				return false
			}
			copyMatch(out, n, distance, length)
			bit, n = bit+used, n+length
			continue
		}
		for range 2 { // a step takes at most 25 of the 57 bits
			used, step := t.stepBits[bits%tableSize], t.entries[bits%tableSize]
			if used == 0 {
				break
			}
			binary.LittleEndian.PutUint32(out[n:n+4], uint32(step))
			n += int(uint8(step >> (8 * stepCount)))
			extra := bits & (1<<(used&63) - 1) >> (step >> (8 * stepCodeBits) & 63)
			distance := int(uint16(step>>(8*stepDistance))) + int(extra)
			if distance > n {
				return false
			}
			// Without a match, copy from the start: reading the literals back would stall.
			from := (n - distance) & (-distance >> 63)
			src := (*[copyWidth]byte)(out[from : from+copyWidth])
			dst := (*[copyWidth]byte)(out[n : n+copyWidth])
			low := [copyWidth / 2]byte(src[:])
			high := [copyWidth / 2]byte(src[copyWidth/2:])
			*(*[copyWidth / 2]byte)(dst[:]), *(*[copyWidth / 2]byte)(dst[copyWidth/2:]) = low, high
			n += int(step >> (8 * stepLength))
			bits >>= used & 63
			bit += int(used)
		}
	}
	c.bit, c.n = bit, n
	return true
}

// longMatch decodes a match that is no step. It uses 0 bits if the table lacks
// one of its codes.
func (t *table) longMatch(bits uint64) (length, distance, used int) {
	l := uint32(t.entries[bits%tableSize])
	rest := bits >> (l & 63)
	d := t.distances[rest%distSize]
	if l == 0 || d == 0 {
		return 0, 0, 0
	}
	return rangeValue(l, bits), rangeValue(d, rest), int(uint8(l) + uint8(d))
}

// rangeValue returns the value of the symbol that begins bits and has range r.
func rangeValue(r uint32, bits uint64) int {
	return int(r>>(8*rangeBase)) + int(bits&(1<<(r&63)-1)>>(r>>(8*rangeCodeBits)&63))
}
