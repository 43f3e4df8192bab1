// Package inflate decodes DEFLATE (RFC 1951).
package inflate

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/flate"
)

// Upper estimates of the bytes that a Decoder and a Reader hold.
const (
	DecoderMemory = 96 << 10
	ReaderMemory  = 192 << 10
)

// Reader decodes a stream, and reads nothing beyond its end.
type Reader struct{ r io.Reader }

// Reset starts a new stream.
func (r *Reader) Reset(in *bufio.Reader) { r.r = flate.NewReader(in) }

func (r *Reader) Read(p []byte) (int, error) { return r.r.Read(p) }

// Decoder decodes streams of a known size.
type Decoder struct{ r io.Reader }

// Decode decodes src, which must be one whole stream, to exactly fill dst.
func (d *Decoder) Decode(dst, src []byte) error {
	in := bytes.NewReader(src)
	if d.r == nil {
		d.r = flate.NewReader(in)
	} else if err := d.r.(flate.Resetter).Reset(in, nil); err != nil {
		return err
	}
	_, err := io.ReadFull(d.r, dst)
	if err == nil {
		if n, err := d.r.Read(make([]byte, 1)); n == 0 && err == io.EOF && in.Len() == 0 {
			return nil
		}
	}
	return errors.New("invalid block")
}
