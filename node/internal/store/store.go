// Package store keeps a node's chunks on its disk: large ones as files of
// their own, small ones together in packs. A write that returns nil survives a
// power loss, a chunk's bytes never change, and only Purge deletes any.
// docs/node.md gives the format and the order of writes.
package store

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tidwall/btree"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
)

// FileSize is the length from which a chunk is a file of its own.
const FileSize = 64 << 10

const defaultPackSize = 64 << 20

// Options configures a Store.
type Options struct {
	Capacity int64 // the most bytes of chunks; 0 is no limit
	Reserve  int64 // bytes of the file system to leave free
	PackSize int64 // at which a pack is closed; 0 is 64 MiB
	Clock    Clock // nil is the system's
	Log      *slog.Logger
}

// Clock returns the date, which may jump, and the time since some fixed
// moment, which does not.
type Clock func() (wall time.Time, elapsed time.Duration)

// An entry says where a chunk is.
type entry struct {
	id     nodeapi.ChunkID
	pack   uint32 // 0 for a file of its own
	offset uint32 // of its record in the pack
	length int64
	stamp  int64 // when it was trashed, as written on the disk; 0 if it is live
	since  int64 // the same moment by the steady clock
}

func (e entry) trashed() bool { return e.stamp != 0 }

// Store is safe for concurrent use. Locks are taken in the order of its fields.
type Store struct {
	fs      disk.FS
	options Options
	origin  int64 // the date at which the clock's elapsed time was 0
	folders folders
	temps   atomic.Uint64
	uploads atomic.Int32 // under way

	tidy     sync.Mutex      // one Trash, Untrash or Purge at a time
	unsynced map[string]bool // folders that those changed; guarded by tidy
	packer   packer
	names    [256]sync.Mutex  // held to change a file's name, by folder
	swaps    [64]sync.RWMutex // held to replace a pack, by number

	mu      sync.RWMutex // never held over a disk call
	index   *btree.BTreeG[entry]
	packs   map[uint32]*pack
	writing map[nodeapi.ChunkID]bool
	space   space
}

// Open reads the store on fs, or starts one. Damage is logged and skipped.
func Open(fs disk.FS, options Options) (*Store, error) {
	if options.PackSize == 0 {
		options.PackSize = defaultPackSize
	}
	if options.Clock == nil {
		start := time.Now()
		options.Clock = func() (time.Time, time.Duration) { return time.Now(), time.Since(start) }
	}
	wall, elapsed := options.Clock()
	s := &Store{
		fs:       fs,
		options:  options,
		origin:   wall.UnixNano() - int64(elapsed),
		folders:  folders{fs: fs},
		index:    btree.NewBTreeGOptions(func(a, b entry) bool { return a.id.Compare(b.id) < 0 }, btree.Options{NoLocks: true}),
		unsynced: map[string]bool{},
		packs:    map[uint32]*pack{},
		writing:  map[nodeapi.ChunkID]bool{},
	}
	s.temps.Store(uint64(wall.UnixNano()))
	if err := s.load(); err != nil {
		return nil, err
	}
	return s, s.Measure()
}

// Close must follow every other call. All that was acknowledged is already synced.
func (s *Store) Close() {
	s.packer.turn.Lock()
	defer s.packer.turn.Unlock()
	s.retire()
}

// steady is the date as it would be had the clock not jumped since Open.
func (s *Store) steady() int64 {
	_, elapsed := s.options.Clock()
	return s.origin + int64(elapsed)
}

func (s *Store) lookup(id nodeapi.ChunkID) (entry, bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.index.Get(entry{id: id})
}

// snapshot returns a copy of the index, in constant time, that needs no lock.
func (s *Store) snapshot() *btree.BTreeG[entry] {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.index.Copy()
}

func (s *Store) set(e entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.setLocked(e)
}

func (s *Store) setLocked(e entry) {
	if old, replaced := s.index.Set(e); replaced {
		s.count(old, -1)
	}
	s.count(e, 1)
}

func (s *Store) forget(id nodeapi.ChunkID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if old, ok := s.index.Delete(entry{id: id}); ok {
		s.count(old, -1)
	}
}

func (s *Store) count(e entry, sign int64) {
	s.space.used += sign * e.length
	if e.trashed() {
		s.space.trash += sign * e.length
		s.space.trashed += sign
	}
	if p := s.packs[e.pack]; p != nil {
		p.kept += sign * (headerSize + e.length)
	}
}

var (
	errTaken   = errors.New("the id already holds other bytes")
	errTrashed = errors.New("the id is in the trash")
)

// writeError marks a full disk as such. It never says that a chunk is missing.
func writeError(err error) error {
	switch {
	case disk.Full(err):
		return fmt.Errorf("%w: %w", nodeapi.ErrFull, err)
	case errors.Is(err, nodeapi.ErrMissing):
		return fmt.Errorf("the id is taken: %s", err.Error())
	}
	return err
}

// ReadError marks a failed read as a missing chunk, unless the failure says
// nothing about the chunk.
func ReadError(err error) error {
	if err == nil || disk.Overloaded(err) {
		return err
	}
	return fmt.Errorf("%w: %w", nodeapi.ErrMissing, err)
}
