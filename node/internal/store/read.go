package store

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
)

// Extent is an open file in which a chunk starts at Offset. The caller closes it.
type Extent struct {
	File   disk.File
	Offset int64
}

// Place is where a chunk lies in a pack.
type Place struct {
	Pack           uint32
	Offset, Length int64
	generation     uint32
}

// SameFile reports whether one OpenPack serves both places.
func (p Place) SameFile(other Place) bool {
	return p.Pack == other.Pack && p.generation == other.generation
}

var errMoved = errors.New("the pack was compacted")

// Locate returns the place of a packed chunk.
func (s *Store) Locate(id nodeapi.ChunkID) (place Place, packed bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	e, _ := s.index.Get(entry{id: id})
	if e.pack == 0 {
		return Place{}, false
	}
	return Place{Pack: e.pack, Offset: int64(e.offset) + headerSize, Length: e.length, generation: s.packs[e.pack].generation}, true
}

// OpenPack opens the file that place refers to, or fails if the chunk has moved since.
func (s *Store) OpenPack(place Place, mode disk.Mode) (disk.File, error) {
	lock := s.swapLock(place.Pack)
	lock.RLock()
	defer lock.RUnlock()
	s.mu.RLock()
	p := s.packs[place.Pack]
	moved := p == nil || p.generation != place.generation
	s.mu.RUnlock()
	if moved {
		return nil, errMoved
	}
	return s.fs.Open(packName(place.Pack), mode)
}

// Open finds a chunk of that length, live or trashed. No file stays open
// between calls, so each sees the disk as it is now.
func (s *Store) Open(id nodeapi.ChunkID, length int64, mode disk.Mode) (Extent, error) {
	for {
		place, packed := s.Locate(id)
		if !packed {
			return s.openFile(id, length, mode)
		}
		if place.Length != length {
			return Extent{}, otherLength(place.Length, length)
		}
		if f, err := s.OpenPack(place, mode); !errors.Is(err, errMoved) {
			return Extent{File: f, Offset: place.Offset}, ReadError(err)
		}
	}
}

func otherLength(have, want int64) error {
	return fmt.Errorf("%w: it has %d bytes, not %d", nodeapi.ErrMissing, have, want)
}

func (s *Store) openFile(id nodeapi.ChunkID, length int64, mode disk.Mode) (Extent, error) {
	var f disk.File
	err := fs.ErrNotExist
	if e, ok := s.lookup(id); ok {
		f, err = s.fs.Open(fileOf(e), mode)
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = s.withFile(id, func(e entry) (err error) {
			f, err = s.fs.Open(fileOf(e), mode)
			return err
		})
	}
	if errors.Is(err, fs.ErrNotExist) {
		return Extent{}, nodeapi.ErrMissing
	} else if err != nil {
		return Extent{}, ReadError(err)
	}
	size, err := f.Size()
	if err = ReadError(err); err == nil && size != length {
		err = otherLength(size, length)
	}
	if err != nil {
		_ = f.Close()
		return Extent{}, err
	}
	return Extent{File: f}, nil
}

// withFile calls use while the chunk's file cannot be renamed. First it brings
// the index in line with what an operator may have deleted, changed or put back.
func (s *Store) withFile(id nodeapi.ChunkID, use func(entry) error) error {
	lock := &s.names[id.Stripe[0]]
	lock.Lock()
	defer lock.Unlock()
	old, known := s.lookup(id)
	if old.pack != 0 {
		return fs.ErrNotExist
	}
	e := old
	e.id = id
	var err error
	if e.length, err = s.fs.Stat(fileOf(e)); errors.Is(err, fs.ErrNotExist) && e.trashed() {
		e = entry{id: id}
		e.length, err = s.fs.Stat(fileOf(e))
	}
	if err != nil {
		if known && errors.Is(err, fs.ErrNotExist) {
			s.forget(id)
		}
		return err
	}
	if !known || e != old {
		s.set(e)
	}
	return use(e)
}

// Inventory lists up to limit chunks after the given one, in order. It leaves
// out those whose file has vanished.
func (s *Store) Inventory(after *nodeapi.ChunkID, limit int) (entries []nodeapi.Entry, more bool) {
	var from entry
	if after != nil {
		from.id = *after
	}
	vanished := map[uint32]bool{}
	s.snapshot().Ascend(from, func(e entry) bool {
		if after != nil && e.id == *after {
			return true
		}
		if more = len(entries) == limit; more {
			return false
		}
		if e.pack == 0 {
			if errors.Is(s.withFile(e.id, func(now entry) error { e = now; return nil }), fs.ErrNotExist) {
				return true
			}
		} else if s.packVanished(e.pack, vanished) {
			return true
		}
		entries = append(entries, nodeapi.Entry{ID: e.id, Length: e.length, Trashed: e.trashed()})
		return true
	})
	return entries, more
}

func (s *Store) packVanished(number uint32, seen map[uint32]bool) bool {
	vanished, ok := seen[number]
	if !ok {
		_, err := s.fs.Stat(packName(number))
		vanished = errors.Is(err, fs.ErrNotExist)
		seen[number] = vanished
	}
	return vanished
}
