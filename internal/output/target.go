package output

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/qscan/qscan/internal/fsys"
)

// Target returns the regular file that writing to path replaces or creates, after any symbolic
// links. It is "" for a device, a FIFO or a descriptor, which are written through.
func Target(path string) (string, error) {
	for range 40 {
		if path == Stdout || slices.ContainsFunc([]string{"/dev/fd/", "/dev/std", "/proc/"}, func(p string) bool { return strings.HasPrefix(path, p) }) {
			return "", nil
		}
		dir, name := filepath.Split(path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err == nil {
			dir, err = filepath.Abs(dir)
		}
		if err != nil {
			return "", fmt.Errorf("its folder: %w", fsys.Cause(err))
		}
		path = filepath.Join(dir, name)
		info, err := os.Lstat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular():
			return path, nil
		case err != nil:
			return "", err
		case info.IsDir():
			return "", errors.New("it is a folder; name a file, or use --out-dir")
		case info.Mode()&fs.ModeSymlink == 0:
			return "", nil
		}
		if path, err = os.Readlink(path); err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			path = dir + string(filepath.Separator) + path
		}
	}
	return "", unix.ELOOP
}

// Check reports whether path could be written, before any long work, and returns its Target.
func Check(path string) (string, error) {
	target, err := Target(path)
	if err == nil && target != "" {
		if err = unix.Access(target, unix.W_OK); err == nil || errors.Is(err, fs.ErrNotExist) {
			err = unix.Access(filepath.Dir(target), unix.W_OK|unix.X_OK)
		}
	}
	return target, explain(path, err)
}

func explain(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case path == Stdout:
		return fmt.Errorf("cannot write to standard output: %w", fsys.Cause(err))
	case errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT):
		return fmt.Errorf("cannot write the output %s: %w; free space there, or write a compressed output or to another disk", path, fsys.Cause(err))
	}
	return fmt.Errorf("cannot write the output %s: %w", path, fsys.Cause(err))
}
