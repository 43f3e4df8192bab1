package blob

import (
	"encoding/binary"
	"io"

	"github.com/qscan/qscan/internal/format/columnar/guard"
)

// Cursor reads a blob in order. Reading past its end fails.
type Cursor struct {
	unread []byte
	end    int64   // the blob's offset at the end of unread
	stream *stream // nil if unread reaches the blob's end
}

func overrun() { guard.Damaged("a page or buffer is shorter than its values") }

// Offset is the number of bytes before the cursor.
func (c *Cursor) Offset() int64 { return c.end - int64(len(c.unread)) }

// Take returns the next n bytes, which are valid until the cursor is used again.
func (c *Cursor) Take(n int) []byte {
	if n > len(c.unread) {
		c.fill(n)
	}
	p := c.unread[:n]
	c.unread = c.unread[n:]
	return p
}

// AtHand is how many bytes can be taken without reading more.
func (c *Cursor) AtHand() int { return len(c.unread) }

// TakeSome is Take for as many bytes as are at hand, and at least one.
func (c *Cursor) TakeSome() []byte {
	if len(c.unread) == 0 {
		c.fill(1)
	}
	return c.Take(len(c.unread))
}

// Fill copies the next len(p) bytes to p.
func (c *Cursor) Fill(p []byte) {
	for {
		n := copy(p, c.unread)
		c.unread, p = c.unread[n:], p[n:]
		if len(p) == 0 {
			return
		}
		c.fill(1)
	}
}

// Uvarint reads an unsigned LEB128 number.
func (c *Cursor) Uvarint() uint64 {
	var v uint64
	for shift := 0; shift < 64; shift += 7 {
		b := c.Take(1)[0]
		v |= uint64(b&0x7f) << shift
		if b < 0x80 {
			return v
		}
	}
	guard.Damaged("a number is longer than 64 bits")
	return 0
}

// Varint reads a zigzag-encoded LEB128 number.
func (c *Cursor) Varint() int64 {
	v := c.Uvarint()
	return int64(v>>1) ^ -int64(v&1)
}

// Skip passes over n bytes.
func (c *Cursor) Skip(n int64) {
	for n > int64(len(c.unread)) {
		n -= int64(len(c.unread))
		c.unread = nil
		if c.stream == nil || n > c.stream.blob.Size-c.end {
			overrun()
		}
		if c.stream.decoder == nil {
			c.end += n
			return
		}
		c.fill(1)
	}
	c.unread = c.unread[n:]
}

// SkipPrefixed passes over n values that each follow their length, of four little-endian bytes.
func (c *Cursor) SkipPrefixed(n int) {
	for n > 0 {
		unread, at := c.unread, int64(0)
		if len(unread) < 4 {
			c.fill(4)
			continue
		}
		for ; n > 0 && at+4 <= int64(len(unread)); n-- {
			at += 4 + int64(binary.LittleEndian.Uint32(unread[at:]))
		}
		c.Skip(at)
	}
}

// fill makes at least n bytes available.
func (c *Cursor) fill(n int) {
	s := c.stream
	if s == nil || int64(n) > s.blob.Size-c.Offset() {
		overrun()
	}
	if n > len(s.window) {
		var larger []byte
		s.loader.resize(&larger, max(int64(n), s.loader.window()))
		c.unread = larger[:copy(larger, c.unread)]
		s.loader.free(&s.window)
		s.window = larger
	}
	kept := copy(s.window, c.unread)
	fresh := s.window[kept:]
	fresh = fresh[:min(int64(len(fresh)), s.blob.Size-c.end)]
	if s.decoder == nil {
		ReadAt(s.blob.File, fresh, s.blob.Offset+c.end)
	} else {
		s.blob.Codec.readFull(s.decoder, fresh, c.end+int64(len(fresh)) == s.blob.Size)
	}
	c.end += int64(len(fresh))
	c.unread = s.window[:kept+len(fresh)]
}

// stream is the source of a cursor on a blob that is not held whole.
type stream struct {
	loader   *Loader
	blob     Blob
	window   []byte
	decoder  io.Reader // nil if the blob is not compressed
	cost     int64
	stored   *stream
	fallback *Buffer // for an lzReader
}

func newStream(l *Loader, blob Blob) *stream {
	s := &stream{loader: l, blob: blob}
	if blob.Codec != None {
		s.cost = blob.decoderCost()
		l.Allowance.Spend(s.cost, "decompressing a page or buffer")
		s.stored = &stream{loader: l, blob: Plain(blob.File, blob.Offset, blob.Stored)}
		s.decoder = blob.Codec.newReader(&storedBytes{Cursor{stream: s.stored}, blob.Stored}, blob.Size, s.cost)
		if lz, ok := s.decoder.(*lzReader); ok {
			lz.loadWhole = func() []byte {
				whole := l.NewBuffer()
				whole.blob, s.fallback = blob, whole
				return whole.Load()
			}
		}
	}
	return s
}

func (s *stream) close() {
	s.loader.free(&s.window)
	s.loader.Allowance.Refund(s.cost)
	if s.stored != nil {
		s.stored.close()
	}
	if s.fallback != nil {
		s.fallback.Release()
	}
	s.decoder = nil
}

// storedBytes feeds a decompressor.
type storedBytes struct {
	Cursor
	size int64
}

func (s *storedBytes) left() int64 { return s.size - s.Offset() }

func (s *storedBytes) Read(p []byte) (int, error) {
	if s.left() == 0 {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), s.left())]
	s.Fill(p)
	return len(p), nil
}

// Bits is the unread rest of a byte, above which is a marker bit. The zero
// value is empty.
type Bits uint

// Unpack reads a bit into each byte of dst, the lowest bit first.
func (b *Bits) Unpack(in *Cursor, dst []byte) {
	rest := *b
	for i := range dst {
		if rest <= 1 {
			rest = 256 | Bits(in.Take(1)[0])
		}
		dst[i] = byte(rest & 1)
		rest >>= 1
	}
	*b = rest
}
