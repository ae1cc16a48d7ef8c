package store

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"

	"github.com/holdfast/holdfast/node/internal/disk"
)

func (s *Store) swapLock(number uint32) *sync.RWMutex { return &s.swaps[number%uint32(len(s.swaps))] }

// wasteful reports whether a quarter of the pack is of no use. One that could
// not be read is left alone, since the failure may pass and chunks reappear.
func (p *pack) wasteful() bool {
	return !p.unreadable && 4*(p.size-p.kept) >= p.size
}

// compact rewrites the wasteful packs, the emptiest first, since on a full
// disk each makes room for the next.
func (s *Store) compact(ctx context.Context) (failure error) {
	var numbers []uint32
	s.packer.turn.Lock()
	s.mu.RLock()
	for number, p := range s.packs {
		if p.wasteful() {
			numbers = append(numbers, number)
		}
	}
	slices.SortFunc(numbers, func(a, b uint32) int { return cmp.Or(cmp.Compare(s.packs[a].kept, s.packs[b].kept), cmp.Compare(a, b)) })
	s.mu.RUnlock()
	if slices.Contains(numbers, s.packer.last) {
		s.retire()
	}
	s.packer.turn.Unlock()

	for _, number := range numbers {
		if ctx.Err() != nil {
			break
		}
		if err := s.compactPack(number); disk.Full(err) {
			s.options.Log.Warn("no room to compact a pack", "name", packName(number))
		} else if err != nil && failure == nil {
			failure = fmt.Errorf("compact %s: %w", packName(number), err)
		}
	}
	return failure
}

// compactPack replaces a pack, under its own name, with the records that are
// still wanted. A crash therefore leaves one or the other, and never both.
func (s *Store) compactPack(number uint32) error {
	s.tidy.Lock()
	defer s.tidy.Unlock()
	s.mu.RLock()
	p := s.packs[number]
	wanted, empty := p != nil && p.wasteful(), p != nil && p.kept == 0
	s.mu.RUnlock()
	if !wanted {
		return nil
	}
	if empty {
		return s.removePack(number)
	}
	var entries []entry
	s.snapshot().Scan(func(e entry) bool {
		if e.pack == number {
			entries = append(entries, e)
		}
		return true
	})
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.offset, b.offset) })

	var copied int
	var size int64
	temp, err := s.writeTemp(disk.Create, func(to disk.File) (err error) {
		copied, size, err = s.copyRecords(to, packName(number), entries)
		return err
	})
	if err != nil {
		return err
	}
	lock := s.swapLock(number)
	lock.Lock()
	if err = s.fs.Rename(temp, packName(number)); err == nil {
		for _, e := range entries[copied:] {
			s.forget(e.id)
		}
		s.mu.Lock()
		for _, e := range entries[:copied] {
			s.setLocked(e)
		}
		p.size = size
		p.generation++
		s.mu.Unlock()
	}
	lock.Unlock()
	if err != nil {
		_ = s.fs.Remove(temp)
		return err
	}
	return s.fs.SyncDir(packsDir)
}

// copyRecords gives entries their new offsets. It copies fewer than all only
// if the pack was cut short, so that the rest are lost already.
func (s *Store) copyRecords(to disk.File, name string, entries []entry) (copied int, size int64, err error) {
	from, err := s.fs.Open(name, disk.Read)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, 0, nil
	} else if err != nil {
		return 0, 0, err
	}
	defer from.Close()
	w := bufio.NewWriterSize(io.NewOffsetWriter(to, 0), 256<<10)
	record := make([]byte, headerSize+FileSize)
	for ; copied < len(entries); copied++ {
		e := &entries[copied]
		n, err := from.ReadAt(record[headerSize:][:e.length], int64(e.offset)+headerSize)
		if short := int64(n) < e.length; short && errors.Is(err, io.EOF) {
			break
		} else if short {
			return 0, 0, err
		}
		e.offset = uint32(size)
		appendHeader(record[:0], *e)
		if _, err := w.Write(record[:headerSize+n]); err != nil {
			return 0, 0, err
		}
		size += int64(headerSize + n)
	}
	return copied, size, w.Flush()
}

func (s *Store) removePack(number uint32) error {
	if err := s.fs.Remove(packName(number)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	s.mu.Lock()
	delete(s.packs, number)
	s.mu.Unlock()
	return nil
}
