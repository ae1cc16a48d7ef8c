// Package folder lists and reads the regular files under a directory. It never
// leaves the directory, whatever names it is given and whatever links it meets.
// A name is a path with slashes, and may hold any bytes that the system allows.
package folder

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// Folder is an open directory. It is safe for concurrent use.
type Folder struct{ root *os.Root }

// Open opens the directory dir.
func Open(dir string) (*Folder, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	return &Folder{root}, nil
}

// Close releases the directory.
func (f *Folder) Close() error { return f.root.Close() }

// Entry is anything in a folder but a directory that could be listed.
type Entry struct {
	Name string
	// Info describes the entry itself, even if it is a link. It is nil if Err
	// is set.
	Info fs.FileInfo
	Err  error
}

// List returns the entries at every depth, in order of name. It follows no
// links. It does not use fs.WalkDir, which refuses names that are not UTF-8.
func (f *Folder) List(ctx context.Context) ([]Entry, error) {
	var entries []Entry
	for dirs := []string{"."}; len(dirs) > 0; {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		dir := dirs[0]
		dirs = dirs[1:]
		children, err := f.readDir(dir)
		if err != nil && dir == "." {
			return nil, err
		} else if err != nil {
			entries = append(entries, Entry{Name: dir, Err: bare(err)})
		}
		for _, child := range children {
			name := path.Join(dir, child.Name())
			if child.IsDir() {
				dirs = append(dirs, name)
				continue
			}
			info, err := child.Info()
			entries = append(entries, Entry{Name: name, Info: info, Err: bare(err)})
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries, nil
}

func (f *Folder) readDir(name string) ([]fs.DirEntry, error) {
	dir, err := f.root.Open(filepath.FromSlash(name))
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return dir.ReadDir(-1)
}

var (
	errIrregular = errors.New("not a regular file")
	errChanged   = errors.New("it changed while it was read")
)

// Read copies the regular file with the given name to w, through buf, and
// returns its length. Errors do not repeat the name.
func (f *Folder) Read(ctx context.Context, name string, w io.Writer, buf []byte) (int64, error) {
	n, err := f.read(ctx, filepath.FromSlash(name), w, buf)
	return n, bare(err)
}

func (f *Folder) read(ctx context.Context, name string, w io.Writer, buf []byte) (int64, error) {
	// Merely opening a device can set it going, so look first.
	before, err := f.root.Stat(name)
	if err != nil {
		return 0, err
	}
	if !before.Mode().IsRegular() {
		return 0, errIrregular
	}
	// The file may be a pipe by now, which would block the call.
	file, err := f.root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	if before, err = file.Stat(); err != nil {
		return 0, err
	}
	if !before.Mode().IsRegular() {
		return 0, errIrregular
	}
	// One byte past the end is enough to notice a file that keeps growing.
	n, err := io.CopyBuffer(w, io.LimitReader(Reader(ctx, file), before.Size()+1), buf)
	if err != nil {
		return 0, err
	}
	after, err := file.Stat()
	if err != nil {
		return 0, err
	}
	if n != before.Size() || !after.ModTime().Equal(before.ModTime()) {
		return 0, errChanged
	}
	return n, nil
}

// Reader returns r as a reader that stops between two reads once ctx ends.
func Reader(ctx context.Context, r io.Reader) io.Reader { return reader{ctx, r} }

type reader struct {
	ctx context.Context
	r   io.Reader
}

func (r reader) Read(p []byte) (int, error) {
	if r.ctx.Err() != nil {
		return 0, context.Cause(r.ctx)
	}
	return r.r.Read(p)
}

func bare(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
