// Package output writes annotated rows and summaries, and publishes files whole or not at all.
package output

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/qscan/qscan/internal/fsys"
)

// Stdout is the path that means standard output.
const Stdout = "-"

// A Publisher stages the outputs of one job beside their destinations, and moves them there
// together. Its methods are safe for concurrent use.
type Publisher struct {
	files  fsys.FS
	stdout io.Writer

	mu      sync.Mutex
	staged  []*File
	made    []string // folders
	unnamed int      // finished files that may still stay open, and so leave nothing after SIGKILL
	ended   bool
}

// NewPublisher returns a Publisher, on which the caller must call Abort in the end.
func NewPublisher(files fsys.FS, stdout io.Writer) *Publisher {
	return &Publisher{files: files, stdout: stdout, unnamed: fsys.SpareDescriptors() / 4}
}

// A File is an output being written. Its first error sticks.
type File struct {
	publisher    *Publisher
	path         string
	target       string // the file to replace, or "" when writing through
	staging      string // its own name, once it has one
	backup       string
	w            io.Writer
	file         fsys.File
	size, synced int64
	syncing      errgroup.Group
	err          error
}

// MakeDir creates a folder for outputs. Abort removes the levels that it made.
func (p *Publisher) MakeDir(dir string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for level := filepath.Clean(dir); level != filepath.Dir(level); level = filepath.Dir(level) {
		if _, err := os.Lstat(level); err == nil {
			break
		}
		p.made = append(p.made, level)
	}
	return explain(dir, os.MkdirAll(dir, 0o777))
}

var errEnded = errors.New("the job has ended")

// Create starts an output. The caller calls Finish on it before Commit.
func (p *Publisher) Create(path string) (*File, error) {
	f := &File{publisher: p, path: path, w: p.stdout}
	if f.syncing.SetLimit(1); path == Stdout {
		return f, nil
	}
	var err error
	if f.target, err = Target(path); err == nil && f.target == "" {
		f.file, err = p.files.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0) // waits for a FIFO's reader
	}
	if err != nil {
		return nil, explain(path, err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ended {
		return nil, errors.Join(errEnded, f.close())
	}
	p.staged = append(p.staged, f)
	if f.target != "" {
		err = f.stage()
	}
	f.w = f.file
	return f, explain(path, err)
}

func (f *File) stage() (err error) {
	files, dir := f.publisher.files, filepath.Dir(f.target)
	if f.file, err = files.CreateUnnamed(dir, 0o666); err != nil {
		var name string
		if f.file, name, err = fsys.CreateHidden(files, dir, 0o666); err != nil {
			return err
		}
		f.staging = name
	}
	if old, err := os.Stat(f.target); err == nil {
		// Some file systems have no modes, and then there is nothing to keep.
		if err := f.file.Chmod(old.Mode().Perm()); err != nil && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	return nil
}

// syncSize is how much is written before storing it starts in the background, so that the disk
// works beside the job and Finish has little left to wait for.
const syncSize = 32 << 20

func (f *File) Write(p []byte) (int, error) {
	if f.err == nil && len(p) > 0 {
		f.err = explain(f.path, fsys.WriteAll(f.w, p))
	}
	if f.err != nil {
		return 0, f.err
	}
	if f.size += int64(len(p)); f.target != "" && f.size-f.synced >= syncSize {
		f.startSync()
	}
	return len(p), nil
}

// cachedSize is how much of an output stays in the page cache. Caching all of a huge one would only
// push out the input and the scratch files.
const cachedSize = 1 << 30

// startSync does nothing while an earlier sync is under way.
func (f *File) startSync() {
	file, size := f.w.(fsys.File), f.size
	started := f.syncing.TryGo(func() error {
		err := file.Sync()
		if err == nil && size > cachedSize {
			fsys.Uncache(file, cachedSize, size-cachedSize)
		}
		return err
	})
	if started {
		f.synced = size
	}
}

// Finish makes the file durable, and reports the first error in writing it.
func (f *File) Finish() error {
	if f.err == nil && f.target != "" {
		// The system reports a failure once, so one in the background counts too.
		f.err = explain(f.path, cmp.Or(f.syncing.Wait(), f.w.(fsys.File).Sync()))
	}
	p := f.publisher
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case f.err != nil:
	case p.ended:
		f.err = errEnded
	case f.target != "" && f.staging == "" && p.unnamed > 0:
		p.unnamed--
	default:
		f.err = explain(f.path, f.nameAndClose())
	}
	return f.err
}

func (f *File) nameAndClose() error {
	if f.target != "" && f.staging == "" {
		name := fsys.HiddenName(filepath.Dir(f.target))
		if err := f.publisher.files.Name(f.file, name); err != nil {
			return err
		}
		f.staging = name
	}
	return f.close()
}

func (f *File) close() error {
	file := f.file
	if f.file = nil; file == nil {
		return nil
	}
	return file.Close()
}

// WriteFile stages a whole output, which write produces.
func (p *Publisher) WriteFile(path string, write func(w io.Writer) error) error {
	f, err := p.Create(path)
	if err != nil {
		return err
	}
	if err := write(f); err != nil && f.err == nil {
		return err
	}
	return f.Finish()
}

// Commit moves every staged file to its destination. If one cannot be moved, the earlier ones are
// put back as they were, where the file system has hard links to keep the old files by.
func (p *Publisher) Commit() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ended {
		return errEnded
	}
	moves := slices.DeleteFunc(slices.Clone(p.staged), func(f *File) bool { return f.target == "" })
	for _, f := range moves {
		if err := f.nameAndClose(); err != nil {
			return explain(f.path, err)
		}
	}
	var undo []func() error
	for i, f := range moves {
		if i < len(moves)-1 {
			undo = append(undo, f.keepOld())
		}
		if err := p.files.Rename(f.staging, f.target); err != nil {
			for _, restore := range undo[:i] {
				err = errors.Join(err, restore())
			}
			return explain(f.path, err)
		}
		f.staging = ""
	}
	p.made = nil
	p.syncFolders(moves)
	return nil
}

// keepOld returns a function that undoes the coming move.
func (f *File) keepOld() func() error {
	files, backup := f.publisher.files, fsys.HiddenName(filepath.Dir(f.target))
	switch err := files.Link(f.target, backup); {
	case errors.Is(err, fs.ErrNotExist):
		return func() error { return files.Remove(f.target) }
	case err != nil:
		return func() error { return fmt.Errorf("%s was already replaced", f.path) }
	}
	f.backup = backup
	return func() error {
		f.backup = "" // if this fails, it is the only copy
		return files.Rename(backup, f.target)
	}
}

// syncFolders makes the new names durable. Not every file system can, and the files are in place.
func (p *Publisher) syncFolders(moves []*File) {
	synced := map[string]bool{}
	for _, f := range moves {
		if dir := filepath.Dir(f.target); !synced[dir] {
			synced[dir] = true
			if folder, err := p.files.OpenFile(dir, os.O_RDONLY, 0); err == nil {
				_, _ = folder.Sync(), folder.Close()
			}
		}
	}
}

// Abort removes whatever has not been committed. It may run beside writes, which then fail.
func (p *Publisher) Abort() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	var errs []error
	for _, f := range p.staged {
		_ = f.close() // its content is being thrown away
		for _, name := range []string{f.staging, f.backup} {
			if name != "" && p.files.Remove(name) != nil {
				errs = append(errs, p.files.Remove(name)) // once more, since nobody else will
			}
		}
	}
	for _, dir := range p.made {
		_ = p.files.Remove(dir) // another job may have put its own output there
	}
	p.staged, p.made, p.ended = nil, nil, true
	return errors.Join(errs...)
}
