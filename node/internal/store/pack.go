package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"sync"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
)

// A pack's fields are guarded by Store.mu.
type pack struct {
	size       int64
	kept       int64  // bytes of the records that are in the index
	unreadable bool   // in part, at the start
	generation uint32 // counts compactions, which move the records
}

// The packer appends small chunks. Whoever has the turn writes for everyone
// who is waiting, so one sync serves them all and a lone writer waits for no one.
type packer struct {
	turn   sync.Mutex
	file   disk.File // nil if the next write starts a pack
	last   uint32    // the number of that file, and the highest in use
	size   int64
	buffer []byte

	mu      sync.Mutex
	waiting []*group
	leading bool
}

type group struct {
	chunks []nodeapi.Chunk
	errs   []error
	wake   chan bool // true: it is your turn; false: it is done
}

var errBusy = errors.New("the id is being written")

// Put stores whole chunks, and returns an error or nil for each. To store the
// same bytes under an id again succeeds; other bytes are refused.
func (s *Store) Put(chunks []nodeapi.Chunk) []error {
	g := &group{chunks: chunks, errs: make([]error, len(chunks)), wake: make(chan bool, 1)}
	small := false
	for i, c := range chunks {
		if len(c.Data) < FileSize {
			small = true
		} else {
			g.errs[i] = s.putFile(c.ID, c.Data, nil)
		}
	}
	if !small {
		return g.errs
	}
	p := &s.packer
	p.mu.Lock()
	p.waiting = append(p.waiting, g)
	follow := p.leading
	p.leading = true
	p.mu.Unlock()
	if !follow || <-g.wake {
		s.lead()
	}
	// Repeats are settled outside the turn, since that means reading.
	for i, c := range chunks {
		if errors.Is(g.errs[i], errBusy) && len(c.Data) < FileSize {
			g.errs[i] = s.confirm(c.ID, int64(len(c.Data)), bytes.NewReader(c.Data))
		}
		g.errs[i] = writeError(g.errs[i])
	}
	return g.errs
}

// lead commits all waiting groups, of which the first is the caller's, and
// passes the turn on.
func (s *Store) lead() {
	p := &s.packer
	p.turn.Lock()
	p.mu.Lock()
	groups := p.waiting
	p.waiting = nil
	p.mu.Unlock()
	s.commit(groups)
	p.turn.Unlock()

	for _, g := range groups[1:] {
		g.wake <- false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.leading = len(p.waiting) > 0; p.leading {
		p.waiting[0].wake <- true
	}
}

func (s *Store) commit(groups []*group) {
	var chunks []nodeapi.Chunk
	var errs []*error
	s.mu.Lock()
	for _, g := range groups {
		for i, c := range g.chunks {
			if len(c.Data) >= FileSize {
				continue
			}
			if _, known := s.index.Get(entry{id: c.ID}); known || s.writing[c.ID] {
				g.errs[i] = errBusy
			} else if g.errs[i] = s.holdLocked(int64(len(c.Data))); g.errs[i] == nil {
				s.writing[c.ID] = true
				chunks, errs = append(chunks, c), append(errs, &g.errs[i])
			}
		}
	}
	s.mu.Unlock()
	if len(chunks) == 0 {
		return
	}

	entries, err := s.appendRecords(chunks)
	if errors.Is(err, fs.ErrNotExist) {
		s.retire()
		entries, err = s.appendRecords(chunks)
	}
	s.mu.Lock()
	for i, c := range chunks {
		delete(s.writing, c.ID)
		s.space.held -= int64(len(c.Data))
		if *errs[i] = err; err == nil {
			s.setLocked(entries[i])
		}
	}
	s.mu.Unlock()
	// After a failure, nobody knows what the file holds past the last good sync.
	if err != nil || s.packer.size >= s.options.PackSize {
		s.retire()
	}
}

func (s *Store) appendRecords(chunks []nodeapi.Chunk) ([]entry, error) {
	p := &s.packer
	if p.file == nil {
		if err := s.startPack(); err != nil {
			return nil, err
		}
	}
	entries := make([]entry, len(chunks))
	b := p.buffer[:0]
	for i, c := range chunks {
		entries[i] = entry{id: c.ID, pack: p.last, offset: uint32(p.size) + uint32(len(b)), length: int64(len(c.Data))}
		b = append(appendHeader(b, entries[i]), c.Data...)
	}
	if cap(b) <= 1<<20 {
		p.buffer = b
	}
	if _, err := p.file.WriteAt(b, p.size); err != nil {
		return nil, err
	}
	p.size += int64(len(b))
	if err := p.file.Sync(); err != nil {
		return nil, err
	}
	// Writes to a file that was deleted or replaced succeed, and are lost.
	name := packName(p.last)
	if size, err := s.fs.Stat(name); err != nil {
		return nil, err
	} else if size != p.size {
		return nil, fmt.Errorf("%s was replaced: %w", name, fs.ErrNotExist)
	}
	s.mu.Lock()
	s.packs[p.last].size = p.size
	s.mu.Unlock()
	return entries, nil
}

func (s *Store) startPack() error {
	p := &s.packer
	p.last++
	err := s.folders.within(packsDir, func() (err error) {
		p.file, err = s.fs.Open(packName(p.last), disk.Create)
		return err
	})
	if err != nil {
		p.file = nil
		return err
	}
	p.size = 0
	s.mu.Lock()
	s.packs[p.last] = &pack{}
	s.mu.Unlock()
	return s.folders.sync(packsDir)
}

// retire stops appending to the open pack. It needs the turn.
func (s *Store) retire() {
	p := &s.packer
	if p.file == nil {
		return
	}
	_ = p.file.Close() // all that was acknowledged is synced
	p.file = nil
	s.mu.Lock()
	empty := s.packs[p.last].size == 0
	if empty {
		delete(s.packs, p.last)
	}
	s.mu.Unlock()
	if empty { // or a failing disk would collect a file for every write
		_ = s.fs.Remove(packName(p.last))
	}
}
