package store

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"time"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
)

// Trash durably marks chunks for Purge. One that is already there keeps its time.
func (s *Store) Trash(ctx context.Context, ids []nodeapi.ChunkID) error {
	s.tidy.Lock()
	defer s.tidy.Unlock()
	// A request that was given up while it waited must not overtake an Untrash.
	if err := ctx.Err(); err != nil {
		return err
	}
	// Whichever way the clock has jumped, the later date is the safe one for
	// the next start.
	wall, _ := s.options.Clock()
	since := s.steady()
	stamp := max(wall.UnixNano(), since, 1)
	return s.mark(ids, func(e entry) entry {
		if !e.trashed() {
			e.stamp, e.since = stamp, since
		}
		return e
	})
}

// Untrash durably makes chunks live again.
func (s *Store) Untrash(ids []nodeapi.ChunkID) error {
	s.tidy.Lock()
	defer s.tidy.Unlock()
	return s.mark(ids, func(e entry) entry {
		e.stamp, e.since = 0, 0
		return e
	})
}

// Purge deletes what has been in the trash for olderThan, and compacts packs.
func (s *Store) Purge(ctx context.Context, olderThan time.Duration) error {
	limit := s.steady() - int64(olderThan)
	due := func(e entry) bool { return e.trashed() && e.since <= limit }
	s.mu.RLock()
	left := s.space.trashed
	s.mu.RUnlock()
	var ids []nodeapi.ChunkID
	var failure error
	// The work goes in batches, between which Trash and Untrash get their turn.
	flush := func() {
		s.tidy.Lock()
		defer s.tidy.Unlock()
		failure = cmp.Or(failure, s.mark(ids, func(e entry) entry {
			if due(e) {
				e.stamp = purged
			}
			return e
		}))
		ids = ids[:0]
	}
	if left > 0 {
		s.snapshot().Scan(func(e entry) bool {
			if !due(e) {
				return true
			}
			if ids = append(ids, e.id); len(ids) == nodeapi.MaxBatch {
				flush()
			}
			return ctx.Err() == nil
		})
	}
	flush()
	return cmp.Or(failure, s.compact(ctx), s.Measure(), ctx.Err())
}

// mark gives chunks the state that change returns, and goes on past failures.
// It syncs even what does not change, in case an earlier attempt failed to.
func (s *Store) mark(ids []nodeapi.ChunkID, change func(entry) entry) (failure error) {
	note := func(err error) {
		if failure == nil && !errors.Is(err, fs.ErrNotExist) {
			failure = err
		}
	}
	packs := map[uint32][]entry{}
	for _, id := range ids {
		if e, _ := s.lookup(id); e.pack != 0 {
			packs[e.pack] = append(packs[e.pack], change(e))
			s.unsynced[packsDir] = true // a compaction's rename may not be durable yet
			continue
		}
		note(s.withFile(id, func(e entry) error {
			s.unsynced[folderOf(id)] = true
			return s.markFile(e, change(e))
		}))
	}
	for number, entries := range packs {
		note(s.markRecords(number, entries))
	}
	for folder := range s.unsynced {
		err := s.fs.SyncDir(folder)
		if note(err); err == nil || errors.Is(err, fs.ErrNotExist) {
			delete(s.unsynced, folder)
		}
	}
	return failure
}

func (s *Store) markFile(old, e entry) (err error) {
	switch {
	case e == old:
		return nil
	case e.stamp == purged:
		err = s.fs.Remove(fileOf(old))
	default:
		err = s.fs.Rename(fileOf(old), fileOf(e))
	}
	if err == nil {
		s.apply(e)
	}
	return err
}

func (s *Store) apply(e entry) {
	if e.stamp == purged {
		s.forget(e.id)
	} else {
		s.set(e)
	}
}

// markRecords overwrites states in place, which takes no room on a full disk.
func (s *Store) markRecords(number uint32, entries []entry) error {
	f, err := s.fs.Open(packName(number), disk.Update)
	if errors.Is(err, fs.ErrNotExist) {
		for _, e := range entries {
			s.forget(e.id)
		}
	}
	if err != nil {
		return err
	}
	defer f.Close()
	header := make([]byte, headerSize)
	for _, e := range entries {
		// In a pack that was cut short or replaced, the place may be another chunk's.
		if n, err := f.ReadAt(header, int64(e.offset)); err == nil || errors.Is(err, io.EOF) {
			if found, ok := parseHeader(header[:n], e.offset); !ok || found.id != e.id {
				continue
			}
		}
		if _, err := f.WriteAt(appendState(nil, e), int64(e.offset)+stateAt); err != nil {
			return err
		}
	}
	if err := f.Sync(); err != nil {
		return err
	}
	for _, e := range entries {
		s.apply(e)
	}
	return nil
}
