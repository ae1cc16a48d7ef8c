package commands

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

func regularFile(r io.Reader) (f *os.File, size int64, ok bool) {
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return f, info.Size(), true
		}
	}
	return nil, 0, false
}

func fileKind(mode fs.FileMode) string {
	switch {
	case mode.IsDir():
		return "a folder"
	case mode&fs.ModeSymlink != 0:
		return "a symbolic link"
	case mode&fs.ModeNamedPipe != 0:
		return "a named pipe"
	case mode&fs.ModeSocket != 0:
		return "a socket"
	case mode&fs.ModeDevice != 0:
		return "a device"
	}
	return fmt.Sprintf("not a regular file (%s)", mode.Type())
}

// cause drops the system call and path from a file's error, where the path
// would be a temporary or a relative one.
func cause(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return cause(path.Err)
	}
	if link, ok := errors.AsType[*os.LinkError](err); ok {
		return link.Err
	}
	return err
}

// pour is io.Copy with a large buffer, which a file's own ways to copy would not use.
func pour(w io.Writer, r io.Reader) (int64, error) {
	return io.CopyBuffer(struct{ io.Writer }{w}, struct{ io.Reader }{r}, make([]byte, 256<<10))
}

func writePath(path string, r io.Reader) error {
	dir, name := filepath.Split(path)
	root, err := os.OpenRoot(dir + ".")
	if err == nil {
		defer root.Close()
		err = writeFile(root, name, func(w io.Writer) error {
			_, err := pour(w, r)
			return err
		})
	}
	if err != nil {
		return fmt.Errorf("%s was not written: %w", path, cause(err))
	}
	return nil
}

// writeFile makes a file under root appear whole or not at all. One that it
// replaces keeps its permissions, and goes only when the new bytes are synced.
func writeFile(root *os.Root, path string, fill func(io.Writer) error) error {
	mode := fs.FileMode(0o666)
	old, err := root.Lstat(path)
	switch {
	case err == nil && !old.Mode().IsRegular():
		return fmt.Errorf("%s is in the way", fileKind(old.Mode()))
	case err == nil:
		mode = old.Mode().Perm()
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	temp := filepath.Join(filepath.Dir(path), ".holdfast-"+rand.Text()+".tmp")
	f, err := root.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if err = fill(f); err == nil && old != nil {
		_ = f.Chmod(mode) // undoes the umask, where the file system has modes
		err = f.Sync()
	}
	if closed := f.Close(); err == nil {
		err = closed
	}
	if err == nil {
		err = root.Rename(temp, path)
	}
	if err != nil {
		_ = root.Remove(temp) // the first error is the cause
	}
	return err
}
