package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/holdfast/holdfast/internal/durable"
)

// OS returns the real directory tree at root.
func OS(root string) FS { return osFS(filepath.Clean(root) + string(filepath.Separator)) }

type osFS string

func (o osFS) path(name string) string { return string(o) + filepath.FromSlash(name) }

func (o osFS) Open(name string, mode Mode) (File, error) {
	flags := os.O_RDONLY
	switch mode {
	case Update:
		flags = os.O_RDWR
	case Create, Stream:
		flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	}
	return open(o.path(name), flags, mode)
}

func (o osFS) Stat(name string) (int64, error) {
	info, err := os.Stat(o.path(name))
	if err != nil {
		return 0, err
	}
	if info.IsDir() {
		return 0, &fs.PathError{Op: "stat", Path: o.path(name), Err: fs.ErrNotExist}
	}
	return info.Size(), nil
}

func (o osFS) List(dir string) ([]string, error) {
	f, err := os.Open(o.path(dir))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return f.Readdirnames(0)
}

func (o osFS) Mkdir(dir string) error {
	if err := os.Mkdir(o.path(dir), 0o700); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

func (o osFS) Rename(from, to string) error { return os.Rename(o.path(from), o.path(to)) }

func (o osFS) Remove(name string) error { return os.Remove(o.path(name)) }

func (o osFS) SyncDir(dir string) error { return durable.SyncDir(o.path(dir)) }

func (o osFS) Space() (free, total int64, err error) { return space(string(o)) }

type osFile struct{ *os.File }

func (f osFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
