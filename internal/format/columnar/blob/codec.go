package blob

import (
	"encoding/binary"
	"errors"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/qscan/qscan/internal/format/columnar/guard"
)

// Codec is a compression format.
type Codec int

// The codecs of Parquet and Arrow.
const (
	None Codec = iota
	Snappy
	Gzip
	Brotli
	Zstd
	LZ4Block  // Parquet's LZ4_RAW
	LZ4Hadoop // Parquet's deprecated LZ4
	LZ4Frame  // Arrow's LZ4
)

func (c Codec) String() string {
	return [...]string{"uncompressed", "snappy", "gzip", "brotli", "zstd", "lz4", "lz4", "lz4"}[c]
}

var errWrongSize = errors.New("its size is not the one declared")

func (c Codec) check(err error) {
	if err != nil {
		guard.Damaged("%v data cannot be decompressed (%v)", c, err)
	}
}

// One goroutine each, so that a decoder needs no Close and no panic escapes.
var zstdDecoders sync.Pool

// decode decompresses src, which must fill dst exactly.
func (c Codec) decode(dst, src []byte) {
	var n int
	var err error
	switch c {
	case Snappy:
		n, err = s2.DecodedLen(src)
		if err == nil && n == len(dst) {
			_, err = s2.Decode(dst, src)
		}
	case Zstd:
		d, ok := zstdDecoders.Get().(*zstd.Decoder)
		if !ok {
			d, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
			guard.Check(err)
		}
		var out []byte
		out, err = d.DecodeAll(src, dst[:0])
		n = len(out)
		if n > 0 && &out[0] != &dst[0] {
			copy(dst, out)
		}
		zstdDecoders.Put(d)
	case LZ4Hadoop:
		if decodeHadoop(dst, src) {
			return
		}
		fallthrough // some writers put a bare block under this name
	case LZ4Block:
		n, err = lz4.UncompressBlock(src, dst)
	default:
		size := int64(len(src))
		c.readFull(c.newReader(&storedBytes{Cursor{unread: src, end: size}, size}, 0, 0), dst, true)
		return
	}
	c.check(err)
	if n != len(dst) {
		c.check(errWrongSize)
	}
}

// decodeHadoop reads LZ4 blocks that each follow their two big-endian sizes.
func decodeHadoop(dst, src []byte) bool {
	for len(src) >= 8 {
		size := int(binary.BigEndian.Uint32(src))
		stored := int(binary.BigEndian.Uint32(src[4:]))
		src = src[8:]
		if size > len(dst) || stored > len(src) {
			return false
		}
		if n, err := lz4.UncompressBlock(src[:stored], dst[:size]); err != nil || n != size {
			return false
		}
		dst, src = dst[size:], src[stored:]
	}
	return len(dst) == 0 && len(src) == 0
}

// newReader decompresses size bytes from src, within memory.
func (c Codec) newReader(src *storedBytes, size, memory int64) io.Reader {
	var r io.Reader
	var err error
	switch c {
	case Snappy:
		if src.Uvarint() != uint64(size) {
			err = errWrongSize
		}
		r = newLZReader(src, (*lzReader).snappyToken)
	case LZ4Block:
		r = newLZReader(src, (*lzReader).lz4Token)
	case LZ4Frame:
		r = lz4.NewReader(src)
	case Gzip:
		r, err = gzip.NewReader(src)
	case Brotli:
		r = brotli.NewReader(src)
	case Zstd:
		r, err = zstd.NewReader(src, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
			zstd.WithDecoderMaxMemory(uint64(memory)))
	}
	c.check(err)
	return r
}

// readFull fills p. After the last bytes it reads on, so that the decoder
// verifies its checksum.
func (c Codec) readFull(r io.Reader, p []byte, last bool) {
	_, err := io.ReadFull(r, p)
	c.check(err)
	if last {
		_, err = io.ReadFull(r, make([]byte, 1))
		if err == nil {
			c.check(errWrongSize)
		} else if !errors.Is(err, io.EOF) {
			c.check(err)
		}
	}
}

// decoderCost is the memory that decompressing the blob as a stream takes,
// going by the window that its header declares.
func (b Blob) decoderCost() int64 {
	var head [zstd.HeaderMaxSize]byte
	ReadAt(b.File, head[:min(int64(len(head)), b.Stored)], b.Offset)
	switch b.Codec {
	case Zstd:
		var h zstd.Header
		b.Codec.check(h.Decode(head[:]))
		if h.SingleSegment {
			h.WindowSize = h.FrameContentSize
		}
		return int64(min(h.WindowSize, 1<<60)) + 3<<19
	case Brotli: // RFC 7932, section 9.1
		return 1<<(17+head[0]>>1&7) + 1<<19
	case LZ4Frame: // two blocks, of the size in the frame descriptor
		return 2<<(8+2*(head[5]>>4&7)) + 1<<18
	}
	return lzBufferSize
}
