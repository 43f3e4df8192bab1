// Package spill stores a job's intermediate data: in memory up to an allowance, then on disk.
package spill

import (
	"errors"
	"fmt"
	"io"

	"github.com/qscan/qscan/internal/store/fsys"
	"github.com/qscan/qscan/internal/store/pagefile"
	"github.com/qscan/qscan/internal/sys/mem"
)

// A Space is a folder for scratch files. They have no name once open, so even SIGKILL leaves none.
type Space struct {
	FS  fsys.FS
	Dir string
}

// Check reports whether files can be made in the Space.
func (s Space) Check() error {
	f, err := s.create()
	if err != nil {
		return err
	}
	return s.Explain(f.Close())
}

func (s Space) create() (fsys.File, error) {
	if f, err := s.FS.CreateUnnamed(s.Dir, 0o600); err == nil {
		return f, nil
	}
	f, name, err := fsys.CreateHidden(s.FS, s.Dir, 0o600)
	if err != nil {
		return nil, s.Explain(err)
	}
	if err := s.FS.Remove(name); err != nil {
		// Some file systems only remove a closed file.
		return nil, s.Explain(errors.Join(err, f.Close(), s.FS.Remove(name)))
	}
	return f, nil
}

// Explain names the Space in an error about one of its files. Nil stays nil.
func (s Space) Explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("scratch folder %s: %w; choose another with --tmp-dir", s.Dir, fsys.Cause(err))
}

const (
	chunkSize = 1 << 20
	// growingChunk is how far the first chunk grows step by step, so that a short Log is cheap.
	growingChunk = 32 << 10
)

// A Log is a sequence of bytes that only grows. Reads may run together, but not beside a write.
type Log struct {
	space     Space
	checked   bool
	noSlabs   bool
	memoryEnd int64 // where the file starts
	size      int64
	chunks    [][]byte // the start of the log
	slab      []byte   // allocated, and not yet a chunk
	evicted   *Log     // the start of the log, in place of chunks
	file      fsys.File
	pages     *pagefile.Writer
}

// NewLog returns a Log that keeps its first allowance bytes in memory, and checksums the rest.
func (s Space) NewLog(allowance int64) *Log {
	return &Log{space: s, checked: true, memoryEnd: allowance}
}

// NewUncheckedLog is NewLog for bytes that the caller checksums itself.
func (s Space) NewUncheckedLog(allowance int64) *Log {
	return &Log{space: s, memoryEnd: allowance}
}

// NewReusedLog is NewLog for one of several Logs that are often Reset. It grows a chunk at a time,
// since each would leave most of a larger allocation unused.
func (s Space) NewReusedLog(allowance int64) *Log {
	return &Log{space: s, checked: true, noSlabs: true, memoryEnd: allowance}
}

// Size returns the number of bytes written.
func (l *Log) Size() int64 { return l.size }

// Memory returns the number of bytes held in memory.
func (l *Log) Memory() int64 {
	if len(l.chunks) == 1 {
		return int64(cap(l.chunks[0]))
	}
	return int64(len(l.chunks)*chunkSize + len(l.slab))
}

// Write appends p. After an error the Log can only be closed.
func (l *Log) Write(p []byte) (int, error) {
	if err := l.write(p, nil); err != nil {
		return 0, err
	}
	return len(p), nil
}

// Copies are bytes that have their places in Logs, and are not there yet. Until Do has returned, the
// bytes must not change, and the Logs can only be appended to. Do may run beside such appends.
type Copies []struct{ to, from []byte }

// Do makes the copies, and empties the list.
func (c *Copies) Do() {
	for _, one := range *c {
		copy(one.to, one.from)
	}
	clear(*c)
	*c = (*c)[:0]
}

// write leaves what copying it can to later, unless that is nil.
func (l *Log) write(p []byte, later *Copies) error {
	for len(p) > 0 && l.size < l.memoryEnd {
		if l.size == int64(len(l.chunks))*chunkSize {
			l.addChunk()
		}
		last, at := &l.chunks[l.size/chunkSize], l.size%chunkSize
		n := min(int64(len(p)), chunkSize-at, l.memoryEnd-l.size)
		if at+n > int64(cap(*last)) && at+n > growingChunk {
			*last = append(make([]byte, 0, min(chunkSize, l.memoryEnd)), (*last)[:at]...)
		}
		if later == nil || cap(*last) < chunkSize { // a smaller one may move as it grows
			*last = append((*last)[:at], p[:n]...)
		} else {
			*last = (*last)[:at+n]
			*later = append(*later, Copies{{to: (*last)[at:], from: p[:n]}}...)
		}
		p = p[n:]
		l.size += n
	}
	if len(p) == 0 {
		return nil
	}
	if err := l.writeFile(p); err != nil {
		return err
	}
	l.size += int64(len(p))
	return nil
}

func (l *Log) addChunk() {
	if len(l.chunks) == 0 && !l.noSlabs {
		l.chunks = append(l.chunks, make([]byte, 0, 64)) // large enough to be aligned
		return
	}
	if len(l.slab) == 0 {
		room, size := l.memoryEnd-l.size, int64(chunkSize)
		if slab := int64(max(mem.HugeSize(), 16<<20)); !l.noSlabs && len(l.chunks) >= 4 && room >= slab {
			size = slab
		}
		l.slab = mem.Make[byte](int(min(size, room)))
	}
	size := min(chunkSize, len(l.slab))
	l.chunks = append(l.chunks, l.slab[:0:size])
	l.slab = l.slab[size:]
}

// Evict moves what the Log holds in memory to disk, and keeps nothing more in memory. It counts as a write.
func (l *Log) Evict() error {
	l.memoryEnd = min(l.memoryEnd, l.size)
	if len(l.chunks) == 0 {
		return nil
	}
	chunks := l.chunks
	l.chunks, l.slab = nil, nil
	l.evicted = &Log{space: l.space, checked: l.checked}
	for _, chunk := range chunks {
		if _, err := l.evicted.Write(chunk); err != nil {
			return err
		}
	}
	return nil
}

func (l *Log) writeFile(p []byte) error {
	if l.file == nil {
		f, err := l.space.create()
		if err != nil {
			return err
		}
		l.file = f
		if l.checked {
			l.pages = pagefile.NewWriter(f)
		}
	}
	if l.checked {
		return l.space.Explain(fsys.WriteAll(l.pages, p))
	}
	return l.space.Explain(fsys.WriteAll(l.file, p))
}

// ReadAt implements io.ReaderAt.
func (l *Log) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 || off > l.size {
		return 0, io.EOF
	}
	n := int(min(int64(len(p)), l.size-off))
	rest := p[:n]
	if head := min(int64(n), l.memoryEnd-off); l.evicted != nil && head > 0 {
		if err := fsys.ReadAll(l.evicted, rest[:head], off); err != nil {
			return 0, err
		}
		rest, off = rest[head:], off+head
	}
	for len(rest) > 0 && off < l.memoryEnd {
		copied := copy(rest, l.chunks[off/chunkSize][off%chunkSize:])
		rest, off = rest[copied:], off+int64(copied)
	}
	var err error
	switch {
	case len(rest) == 0:
	case l.checked:
		err = l.pages.ReadBack(l.file, rest, off-l.memoryEnd)
	default:
		err = fsys.ReadAll(l.file, rest, off-l.memoryEnd)
	}
	if err != nil {
		return 0, l.space.Explain(err)
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// view returns n bytes without copying them, or nil if they are not together in memory.
func (l *Log) view(off, n int64) []byte {
	inMemory := l.evicted == nil && off+n <= min(l.size, l.memoryEnd)
	if at := off % chunkSize; inMemory && at+n <= chunkSize && n > 0 {
		return l.chunks[off/chunkSize][at : at+n]
	}
	return nil
}

// Reset empties a Log that has not been evicted. It keeps the memory, which is quicker to fill
// again than fresh memory.
func (l *Log) Reset() error {
	f := l.file
	l.size, l.file, l.pages = 0, nil, nil
	if f == nil {
		return nil
	}
	return l.space.Explain(f.Close())
}

// Close frees the Log. It may be called again, and on nil.
func (l *Log) Close() error {
	if l == nil {
		return nil
	}
	f, err := l.file, l.evicted.Close()
	*l = Log{space: l.space}
	if f == nil {
		return err
	}
	return errors.Join(err, l.space.Explain(f.Close()))
}

// A Grant is what one step of a job may use.
type Grant struct {
	Threads int
	// Memory bounds its live data, in bytes. The rest goes to Space.
	Memory int64
	Space  Space
}
