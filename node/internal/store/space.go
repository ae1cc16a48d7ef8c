package store

import (
	"fmt"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

type space struct {
	used, trash int64 // bytes of chunks, and of the trashed ones among them
	trashed     int64 // chunks
	held        int64 // bytes of writes under way
	free, total int64 // of the file system as last measured, less what was written since
}

// Usage is how full a store is. Used includes Trash.
type Usage struct {
	Free, Capacity, Used, Trash int64
	Chunks, Packs               int
}

// Usage never waits for the disk.
func (s *Store) Usage() Usage {
	s.mu.RLock()
	defer s.mu.RUnlock()
	u := Usage{Free: s.room(), Capacity: s.options.Capacity, Used: s.space.used, Trash: s.space.trash, Chunks: s.index.Len(), Packs: len(s.packs)}
	if u.Capacity == 0 {
		u.Capacity = max(s.space.total-s.options.Reserve, 0)
	}
	return u
}

// Measure asks the file system for its free space, which others may be using too.
func (s *Store) Measure() error {
	free, total, err := s.fs.Space()
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.space.free, s.space.total = free, total
	return nil
}

func (s *Store) room() int64 {
	room := s.space.free - s.options.Reserve
	if s.options.Capacity > 0 {
		room = min(room, s.options.Capacity-s.space.used-s.space.held)
	}
	return max(room, 0)
}

// holdLocked sets n bytes aside for a write, which gives them back through
// space.held when it has ended.
func (s *Store) holdLocked(n int64) error {
	if room := s.room(); n > room {
		return fmt.Errorf("%w: %s left", nodeapi.ErrFull, console.Bytes(room))
	}
	s.space.held += n
	s.space.free -= n
	return nil
}

func (s *Store) hold(n int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.holdLocked(n)
}
