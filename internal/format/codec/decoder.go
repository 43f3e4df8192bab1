package codec

import (
	"errors"
	"fmt"
	"io"
)

// Chunk is one worker's stretch of a stream. It may be reused, also with another
// Decoder, and holds at most about len(Buf) + 128 KiB besides Buf.
type Chunk struct {
	// Buf is set by the caller before Next, and is at least 64 KiB long. All of
	// it may be written, but nothing beyond its length.
	Buf []byte
	// N is the length of the text, which is in Buf[:N] after Fill.
	N int

	blocks blockBatch
}

// Fill finishes what Next began: it inflates and checks BGZF blocks, and has
// nothing to do for other data. It may run while the Decoder serves other
// chunks, or after it is closed.
func (c *Chunk) Fill() error {
	return c.blocks.inflateTo(c.Buf)
}

// DecodeOptions adjusts what a Decoder accepts.
type DecodeOptions struct {
	// AllowMissingEOF accepts BGZF that lacks its end block.
	AllowMissingEOF bool
	// Memory is the largest zstd window or xz dictionary accepted, in bytes. Zero
	// allows 2 GiB, the most that the zstd program writes.
	Memory int64
	// File, if set, holds the same bytes as the stream, so that Decoder.Memory can look ahead.
	File io.ReaderAt
}

// stream is the serial half of decoding one format.
type stream interface {
	// next adds text to an empty chunk. The text is valid even if an error, or
	// io.EOF after a verified end, comes with it.
	next(c *Chunk) error
	memory() int64
	close()
}

// Decoder turns a stream into text. It is not safe for concurrent use. Its
// first error is final.
//
// A gzip member or zstd frame is checked at its end, so text is only known to
// be right once the Decoder has returned io.EOF and every Fill has succeeded.
type Decoder struct {
	src    source
	stream stream
	err    error

	own     Chunk  // what Read decodes into
	pending []byte // the part of own not yet delivered
}

var errClosed = errors.New("codec: the decoder is closed")

// NewDecoder returns a Decoder for r, which must be at the start of the stream.
// It reads nothing yet. Gzip and BGZF each accept any mixture of the two.
func NewDecoder(r io.Reader, kind Kind, opt DecodeOptions) (*Decoder, error) {
	d := &Decoder{src: source{r: r}}
	switch kind {
	case Plain:
		d.stream = plainStream{&d.src}
	case Gzip, BGZF:
		d.stream = newGzipStream(&d.src, opt.AllowMissingEOF)
	case Zstd:
		d.stream = newZstdStream(&d.src, opt)
	case Xz:
		d.stream = newXzStream(&d.src, opt)
	case Bzip2:
		d.stream = newBzip2Stream(&d.src)
	default:
		return nil, fmt.Errorf("codec: cannot decode %v", kind)
	}
	return d, nil
}

// Next gives c the next stretch of the stream, which c.Fill completes. c.N may be
// zero. An error never comes with text; io.EOF follows a verified end.
func (d *Decoder) Next(c *Chunk) error {
	c.N = 0
	c.blocks.reset()
	if len(c.Buf) < maxBlockSize {
		return fmt.Errorf("codec: a chunk of %d bytes cannot hold a block of %d", len(c.Buf), maxBlockSize)
	}
	if len(d.pending) > 0 {
		c.N = copy(c.Buf, d.pending)
		d.pending = nil
		return nil
	}
	return d.advance(c)
}

func (d *Decoder) advance(c *Chunk) error {
	if d.err != nil {
		return d.err
	}
	d.err = d.stream.next(c)
	if d.err != nil {
		if err := d.src.failure(); err != nil {
			d.err = err
		}
	}
	if c.N > 0 || !c.blocks.empty() {
		return nil
	}
	return d.err
}

// Read decodes serially. Calls of Read and Next may be mixed.
func (d *Decoder) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	if _, isPlain := d.stream.(plainStream); isPlain { // which needs no room for a block
		direct := Chunk{Buf: p}
		err := d.advance(&direct)
		return direct.N, err
	}
	for len(d.pending) == 0 {
		if d.own.Buf == nil {
			d.own.Buf = make([]byte, maxBlockSize)
		}
		if err := d.Next(&d.own); err != nil {
			return 0, err
		}
		if err := d.own.Fill(); err != nil {
			d.err = err
			return 0, err
		}
		d.pending = d.own.Buf[:d.own.N]
	}
	n := copy(p, d.pending)
	d.pending = d.pending[n:]
	return n, nil
}

// Memory estimates the most bytes that d will hold. Any zstd frame may ask for a
// larger window than those before it, so that is the largest one in
// DecodeOptions.File, or without a File the largest one allowed.
func (d *Decoder) Memory() int64 {
	return d.stream.memory() + int64(len(d.own.Buf)) + d.own.blocks.memory()
}

// Close releases d's buffers. It does not close the underlying reader.
func (d *Decoder) Close() {
	d.stream.close()
	*d = Decoder{stream: plainStream{}, err: errClosed}
}

type plainStream struct{ r io.Reader }

func (s plainStream) next(c *Chunk) (err error) {
	c.N, err = fill(s.r, c.Buf)
	return err
}

func (plainStream) memory() int64 { return 0 }
func (plainStream) close()        {}
