package blob

import (
	"encoding/binary"
	"io"

	"github.com/qscan/qscan/internal/format/columnar/guard"
)

const (
	lzHistory    = 64 << 10
	lzBufferSize = 3 * lzHistory
)

// lzReader decodes one Snappy or LZ4 block as a stream. The libraries need a
// block whole, and DuckDB writes blocks of up to 100 MB. LZ4 cannot refer
// further back than lzHistory, and the reference Snappy encoder does not. A
// block that does is loaded whole after all.
type lzReader struct {
	src       *storedBytes
	token     func(*lzReader) // sets literal, or match and distance
	out       []byte          // history, then bytes not yet read
	read      int
	dropped   int // bytes before out
	loadWhole func() []byte
	isWhole   bool
	literal   int
	match     int
	// distance is how far back the match starts.
	distance int
	// pending is 1 + the match length code of the LZ4 sequence in progress.
	pending int
}

func newLZReader(src *storedBytes, token func(*lzReader)) *lzReader {
	return &lzReader{src: src, token: token, out: make([]byte, 0, lzBufferSize)}
}

func (r *lzReader) Read(p []byte) (int, error) {
	if r.read == len(r.out) {
		if r.isWhole {
			return 0, io.EOF
		}
		if len(r.out) == cap(r.out) {
			r.out = r.out[:copy(r.out, r.out[len(r.out)-lzHistory:])]
			r.read, r.dropped = lzHistory, r.dropped+lzBufferSize-lzHistory
		}
		r.decode()
		if r.read == len(r.out) {
			return 0, io.EOF
		}
	}
	n := copy(p, r.out[r.read:])
	r.read += n
	return n, nil
}

// decode fills out, unless the block ends first.
func (r *lzReader) decode() {
	out, at := r.out[:cap(r.out)], len(r.out)
	for at < len(out) {
		if r.literal == 0 && r.match == 0 {
			if r.src.left() == 0 {
				break
			}
			r.token(r)
		}
		if r.literal > 0 {
			n := min(r.literal, len(out)-at)
			r.src.Fill(out[at : at+n])
			r.literal, at = r.literal-n, at+n
		} else if r.match > 0 {
			if r.distance == 0 || r.distance > r.dropped+at {
				guard.Damaged("compressed data refers to bytes before its start")
			}
			if r.distance > at {
				r.out = r.loadWhole()
				r.read = r.dropped + r.read
				r.isWhole = true
				return
			}
			end := at + min(r.match, len(out)-at)
			r.match -= end - at
			for from := at - r.distance; at < end; {
				at += copy(out[at:end], out[from:at])
			}
		}
	}
	r.out = out[:at]
}

func (r *lzReader) snappyToken() {
	tag := int(r.src.Take(1)[0])
	switch code := tag >> 2; tag & 3 {
	case 0:
		if code >= 60 {
			var length [4]byte
			r.src.Fill(length[:code-59])
			code = int(binary.LittleEndian.Uint32(length[:]))
		}
		r.literal = code + 1
	case 1:
		r.match, r.distance = 4+code&7, tag>>5<<8|int(r.src.Take(1)[0])
	case 2:
		r.match, r.distance = code+1, int(binary.LittleEndian.Uint16(r.src.Take(2)))
	case 3:
		r.match, r.distance = code+1, int(binary.LittleEndian.Uint32(r.src.Take(4)))
	}
}

func (r *lzReader) lz4Token() {
	if r.pending == 0 {
		token := int(r.src.Take(1)[0])
		r.literal, r.pending = r.lz4Length(token>>4), 1+token&15
		return
	}
	r.distance = int(binary.LittleEndian.Uint16(r.src.Take(2)))
	r.match, r.pending = 4+r.lz4Length(r.pending-1), 0
}

func (r *lzReader) lz4Length(n int) int {
	for more := n == 15; more; {
		b := r.src.Take(1)[0]
		n, more = n+int(b), b == 255
	}
	return n
}
