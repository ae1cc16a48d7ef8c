package store

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strconv"
	"strings"
	"sync"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
)

const (
	chunksDir = "chunks"
	packsDir  = "packs"
	tempDir   = "tmp"
	trashMark = ".trash-"
)

func folderOf(id nodeapi.ChunkID) string { return chunksDir + "/" + id.String()[:2] }

// fileOf keeps a trashed chunk in its folder, so that one rename, which needs
// no new folder on a full disk, records both the fact and the time.
func fileOf(e entry) string {
	id := e.id.String()
	name := chunksDir + "/" + id[:2] + "/" + id
	if e.trashed() {
		name += trashMark + strconv.FormatInt(e.stamp, 10)
	}
	return name
}

// parseFile is the inverse of fileOf.
func parseFile(name string) (e entry, ok bool) {
	id, stamp, trashed := strings.Cut(path.Base(name), trashMark)
	var err error
	if e.id, err = nodeapi.ParseChunkID(id); err == nil && trashed {
		e.stamp, err = strconv.ParseInt(stamp, 10, 64)
	}
	return e, err == nil && e.stamp >= 0 && fileOf(e) == name
}

func packName(number uint32) string { return fmt.Sprintf("%s/%08x.pack", packsDir, number) }

func parsePack(name string) (number uint32, ok bool) {
	n, err := strconv.ParseUint(strings.TrimSuffix(path.Base(name), ".pack"), 16, 32)
	return uint32(n), err == nil && n != 0 && packName(uint32(n)) == name
}

// folders makes directories durably when they are first needed, and again if
// someone has deleted them.
type folders struct {
	fs      disk.FS
	durable sync.Map
}

func (f *folders) ensure(dir string) error {
	if _, ok := f.durable.Load(dir); ok || dir == "." {
		return nil
	}
	parent := path.Dir(dir)
	if err := f.ensure(parent); err != nil {
		return err
	}
	if err := f.fs.Mkdir(dir); err != nil {
		return err
	}
	if err := f.fs.SyncDir(parent); err != nil {
		return err
	}
	f.durable.Store(dir, true)
	return nil
}

// within runs add, which puts a name into dir.
func (f *folders) within(dir string, add func() error) (err error) {
	for range 2 {
		if err = f.ensure(dir); err == nil {
			err = add()
		}
		if !errors.Is(err, fs.ErrNotExist) {
			break
		}
		f.durable.Clear()
	}
	return err
}

// sync makes the names in dir durable, and dir itself.
func (f *folders) sync(dir string) error {
	if err := f.ensure(dir); err != nil {
		return err
	}
	return f.fs.SyncDir(dir)
}

// writeTemp returns the name of a synced temporary file that fill has written.
func (s *Store) writeTemp(mode disk.Mode, fill func(disk.File) error) (string, error) {
	var f disk.File
	name := tempDir + "/" + strconv.FormatUint(s.temps.Add(1), 16)
	err := s.folders.within(tempDir, func() (err error) {
		f, err = s.fs.Open(name, mode)
		return err
	})
	if err != nil {
		return "", err
	}
	if err = fill(f); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err != nil {
		_ = s.fs.Remove(name) // or else at the next start
	}
	return name, err
}
