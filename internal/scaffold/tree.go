package scaffold

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/durable"
	"github.com/holdfast/holdfast/internal/identity"
)

const (
	public fs.FileMode = 0o644
	secret fs.FileMode = 0o600
)

var errNoFolder = errors.New("expected the path of a folder, found an empty one")

// Tree is files that are yet to be written, all of them or none.
type Tree struct {
	files []file
	disks []disk
}

type file struct {
	path string
	data []byte
	mode fs.FileMode
}

// disk is a data directory.
type disk struct {
	path     string
	owner    identity.Principal
	founders []datadir.Founder
}

// AddSecret adds a file that only its owner may read.
func (t *Tree) AddSecret(path string, data []byte) { t.add(path, data, secret) }

func (t *Tree) add(path string, data []byte, mode fs.FileMode) {
	t.files = append(t.files, file{path, data, mode})
}

// Write makes the tree durable under dir. It replaces no file, and if it fails
// it takes away what it made.
func (t *Tree) Write(dir string) (err error) {
	if dir == "" {
		return errNoFolder
	}
	for _, f := range t.files {
		if err := vacant(filepath.Join(dir, f.path)); err != nil {
			return err
		}
	}
	var w writer
	defer func() {
		if err != nil {
			err = errors.Join(err, w.undo())
		}
	}()
	// Files come first: of two runs at once, the loser stops at its first file.
	for _, f := range t.files {
		if err := w.create(filepath.Join(dir, f.path), f.data, f.mode); err != nil {
			return err
		}
	}
	for _, d := range t.disks {
		if err := w.mark(filepath.Join(dir, d.path), d); err != nil {
			return err
		}
	}
	return w.sync()
}

// vacant reports whether path is free: absent, or a folder with no file in it,
// such as the mount point of a new disk.
func vacant(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if !info.IsDir() {
		return fmt.Errorf("%s: %w, and holdfast overwrites nothing; choose another folder", path, fs.ErrExist)
	}
	entries, err := os.ReadDir(path)
	for i := 0; err == nil && i < len(entries); i++ {
		if name := entries[i].Name(); name != "lost+found" {
			err = vacant(filepath.Join(path, name))
		}
	}
	return err
}

// writer remembers each name that it made, oldest first.
type writer struct{ made []string }

func (w *writer) mkdir(dir string) error {
	parent := filepath.Dir(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := w.mkdir(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	w.made = append(w.made, dir)
	return nil
}

func (w *writer) create(path string, data []byte, mode fs.FileMode) error {
	if err := w.mkdir(filepath.Dir(path)); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	w.made = append(w.made, path)
	_, err = f.Write(data)
	return errors.Join(err, f.Sync(), f.Close())
}

func (w *writer) mark(dir string, d disk) error {
	before, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.Mkdir(dir, 0o700); err == nil {
			w.made = append(w.made, dir)
		}
	}
	if err != nil {
		return err
	}
	if err := datadir.Create(dir, d.owner); err != nil {
		return err
	}
	if len(d.founders) > 0 {
		err = datadir.WriteFounders(dir, d.founders)
	}
	after, listErr := os.ReadDir(dir)
	for _, e := range after {
		if !slices.ContainsFunc(before, func(old fs.DirEntry) bool { return old.Name() == e.Name() }) {
			w.made = append(w.made, filepath.Join(dir, e.Name()))
		}
	}
	return errors.Join(err, listErr)
}

func (w *writer) sync() error {
	synced := map[string]bool{}
	for _, path := range w.made {
		if dir := filepath.Dir(path); !synced[dir] {
			if err := durable.SyncDir(dir); err != nil {
				return err
			}
			synced[dir] = true
		}
	}
	return nil
}

func (w *writer) undo() (err error) {
	for _, path := range slices.Backward(w.made) {
		err = errors.Join(err, os.Remove(path))
	}
	return err
}
