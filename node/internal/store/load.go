package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/holdfast/holdfast/internal/formats"
	"github.com/holdfast/holdfast/node/internal/disk"
)

const (
	formatFile    = "store-format"
	formatVersion = formats.Store
)

func (s *Store) load() error {
	if err := s.checkFormat(); err != nil {
		return err
	}
	err := s.each(tempDir, s.fs.Remove)
	if err == nil {
		err = s.each(packsDir, s.loadPack)
	}
	if err == nil {
		err = s.each(chunksDir, func(folder string) error { return s.each(folder, s.loadFile) })
	}
	return err
}

// each visits the names in dir in order. What cannot be read costs only
// itself, but overload stops the start: chunks that are there must not be
// reported missing.
func (s *Store) each(dir string, visit func(name string) error) error {
	tolerate := func(name string, err error) error {
		if disk.Overloaded(err) {
			return err
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			s.options.Log.Warn("skipped a part of the store", "name", name, "error", err)
		}
		return nil
	}
	names, err := s.fs.List(dir)
	if errors.Is(err, fs.ErrPermission) && !strings.Contains(dir, "/") {
		return err
	}
	if err := tolerate(dir, err); err != nil {
		return err
	}
	slices.Sort(names)
	for _, name := range names {
		name = dir + "/" + name
		if err := tolerate(name, visit(name)); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) checkFormat() error {
	f, err := s.fs.Open(formatFile, disk.Read)
	if errors.Is(err, fs.ErrNotExist) {
		name, err := s.writeTemp(disk.Create, func(f disk.File) error {
			_, err := f.WriteAt(fmt.Appendln(nil, formatVersion), 0)
			return err
		})
		if err != nil {
			return err
		}
		if err := s.fs.Rename(name, formatFile); err != nil {
			return err
		}
		return s.fs.SyncDir(".")
	}
	if err != nil {
		return err
	}
	defer f.Close()
	text, err := io.ReadAll(io.NewSectionReader(f, 0, 32))
	if err != nil {
		return err
	}
	switch version, err := strconv.Atoi(strings.TrimSpace(string(text))); {
	case err != nil || version < 1:
		return fmt.Errorf("%s holds %q, but should hold a version such as %d", formatFile, text, formatVersion)
	case version > formatVersion:
		return fmt.Errorf("the store has format %d, but this holdfast reads up to %d; upgrade it", version, formatVersion)
	}
	return nil
}

var errStray = errors.New("not a name that the store uses")

// loaded adds an entry. A stamp from the future counts from now.
func (s *Store) loaded(e entry) {
	e.since = min(e.stamp, s.steady())
	s.set(e)
}

func (s *Store) loadFile(name string) (err error) {
	e, ok := parseFile(name)
	if !ok {
		return errStray
	}
	if old, ok := s.lookup(e.id); ok && !old.trashed() {
		return errors.New("a second copy of a chunk")
	}
	if e.length, err = s.fs.Stat(name); err == nil {
		s.loaded(e)
	}
	return err
}

// loadPack lets a later record of an id replace an earlier one, which can only
// be left from a write that failed or a chunk that was purged.
func (s *Store) loadPack(name string) error {
	number, ok := parsePack(name)
	if !ok {
		return errStray
	}
	s.packer.last = max(s.packer.last, number)
	f, err := s.fs.Open(name, disk.Read)
	if err != nil {
		return err
	}
	defer f.Close()
	size, err := f.Size()
	if err != nil {
		return err
	}
	p := &pack{size: min(size, math.MaxUint32)}
	s.packs[number] = p
	skipped, err := scanPack(f, p.size, func(e entry) {
		if e.pack = number; e.stamp == purged {
			s.forget(e.id)
		} else {
			s.loaded(e)
		}
	})
	if p.unreadable = err != nil; skipped > 0 {
		s.options.Log.Warn("a pack is torn or damaged; its whole records are in use", "name", name, "bytes", skipped)
	}
	return err
}
