package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"syscall"
	"testing"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
	"github.com/holdfast/holdfast/node/internal/disk/disktest"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, d disk.FS, options Options) *Store {
	t.Helper()
	options.Log = slog.New(slog.DiscardHandler)
	s, err := Open(d, options)
	check(t, err)
	return s
}

func chunk(n, size int) nodeapi.Chunk {
	c := nodeapi.Chunk{ID: nodeapi.ChunkID{Stripe: [16]byte{byte(n % 3)}, Serial: uint32(n)}, Data: make([]byte, size)}
	_, _ = rand.NewChaCha8([32]byte{byte(n), byte(n >> 8)}).Read(c.Data)
	return c
}

func put(s *Store, chunks ...nodeapi.Chunk) error { return errors.Join(s.Put(chunks)...) }

func ids(chunks ...nodeapi.Chunk) (ids []nodeapi.ChunkID) {
	for _, c := range chunks {
		ids = append(ids, c.ID)
	}
	return ids
}

func read(s *Store, c nodeapi.Chunk) ([]byte, error) {
	x, err := s.Open(c.ID, int64(len(c.Data)), disk.Read)
	if err != nil {
		return nil, err
	}
	defer x.File.Close()
	return io.ReadAll(io.NewSectionReader(x.File, x.Offset, int64(len(c.Data))))
}

// A state is a set of what a chunk may be.
type state uint8

const (
	live state = 1 << iota
	inTrash
	gone
	garbled
)

func stateOf(s *Store, c nodeapi.Chunk) state {
	got, err := read(s, c)
	e, _ := s.lookup(c.ID)
	switch {
	case errors.Is(err, nodeapi.ErrMissing):
		return gone
	case err != nil || !bytes.Equal(got, c.Data):
		return garbled
	case e.trashed():
		return inTrash
	}
	return live
}

// A script drives a store through all its kinds of write, and knows at every
// moment what the store has promised.
type script struct {
	chunks   []nodeapi.Chunk
	promised map[nodeapi.ChunkID]state
}

func newScript() *script {
	sc := &script{promised: map[nodeapi.ChunkID]state{}}
	for i, size := range []int{700, 900, 30, FileSize, 1500, FileSize + 1, 0, 600, disk.MaxBuffer + 5, 800} {
		sc.chunks = append(sc.chunks, chunk(i, size))
		sc.promised[sc.chunks[i].ID] = gone
	}
	return sc
}

// step allows the chunks to be in state during while do runs, and then holds
// them to after. Like a coordinator, it tries a second time.
func (sc *script) step(during, after state, do func([]nodeapi.Chunk) error, indexes ...int) {
	var chunks []nodeapi.Chunk
	for _, i := range indexes {
		c := sc.chunks[i]
		chunks = append(chunks, c)
		sc.promised[c.ID] |= during
	}
	if err := do(chunks); err != nil && do(chunks) != nil {
		return
	}
	for _, c := range chunks {
		// Nothing is promised of a chunk whose write was never acknowledged.
		if during&garbled != 0 || sc.promised[c.ID]&garbled == 0 {
			sc.promised[c.ID] = after
		}
	}
}

func (sc *script) run(s *Store) {
	ctx := context.Background()
	write := func(c []nodeapi.Chunk) error { return put(s, c...) }
	trash := func(c []nodeapi.Chunk) error { return s.Trash(ctx, ids(c...)) }
	untrash := func(c []nodeapi.Chunk) error { return s.Untrash(ids(c...)) }
	purge := func([]nodeapi.Chunk) error { return s.Purge(ctx, 0) }
	upload := func(c []nodeapi.Chunk) error { return s.Upload(c[0].ID, bytes.NewReader(c[0].Data)) }
	sc.step(live|garbled, live, write, 0, 1, 2)
	sc.step(live|garbled, live, write, 3, 4)
	sc.step(live|garbled, live, write, 5, 6, 7)
	sc.step(live|garbled, live, upload, 8)
	sc.step(inTrash, inTrash, trash, 0, 1, 3, 5, 7)
	sc.step(live, live, untrash, 1, 5)
	sc.step(gone, gone, purge, 0, 3, 7)
	sc.step(inTrash, inTrash, trash, 2, 4)
	sc.step(live, live, untrash, 2)
	sc.step(live|garbled, live, write, 9)
	sc.step(gone, gone, purge, 4)
}

func (sc *script) broken(s *Store) error {
	for i, c := range sc.chunks {
		if got := stateOf(s, c); got&sc.promised[c.ID] == 0 {
			return fmt.Errorf("chunk %d is in state %04b, but %04b was promised", i, got, sc.promised[c.ID])
		}
	}
	return nil
}

// cutPower checks the promises on what a power cut would leave now.
func (sc *script) cutPower(t *testing.T, d *disktest.Disk, seed uint64, tries int) error {
	var luck *rand.Rand
	for try := range tries {
		s := open(t, d.PowerLoss(luck), Options{})
		if err := errors.Join(sc.broken(s), put(s, chunk(100, 10))); err != nil {
			return fmt.Errorf("luck %d/%d: %w", seed, try, err)
		}
		luck = rand.New(rand.NewPCG(seed, uint64(try)))
	}
	return nil
}

func TestPowerLossAtEveryStep(t *testing.T) {
	d, sc := disktest.New(), newScript()
	steps, compactions := uint64(0), 0
	d.Intercept(func(c disktest.Call) error {
		steps++
		if err := sc.cutPower(t, d, steps, 3); err != nil {
			t.Fatalf("before step %d, %v: %v", steps, c, err)
		}
		return nil
	})
	s := open(t, d, Options{PackSize: 2000})
	sc.run(s)
	for _, p := range s.packs {
		compactions += int(p.generation)
	}
	d.Intercept(nil)
	check(t, sc.cutPower(t, d, 0, 3))
	if compactions == 0 || sc.promised[sc.chunks[9].ID] != live || sc.promised[sc.chunks[4].ID] != gone {
		t.Errorf("the script did not get far: %d steps, %d compactions", steps, compactions)
	}
}

func TestEveryCallMayFail(t *testing.T) {
	for _, fault := range []error{syscall.EIO, syscall.ENOSPC} {
		for failing, calls := 1, 1; failing <= calls; failing++ {
			d, sc := disktest.New(), newScript()
			s := open(t, d, Options{PackSize: 2000})
			var failed disktest.Call
			calls = 0
			d.Intercept(func(c disktest.Call) error {
				if calls++; calls == failing {
					failed = c
					return fault
				}
				return nil
			})
			sc.run(s)
			d.Intercept(nil)
			err := errors.Join(sc.broken(s), sc.cutPower(t, d, uint64(failing), 2))
			if s.Close(); err != nil || d.OpenFiles() != 0 || s.space.held != 0 {
				t.Fatalf("%v at call %d, %v: %d files open, %d bytes held: %v", fault, failing, failed, d.OpenFiles(), s.space.held, err)
			}
		}
	}
}

// deafDisk skips the syncs of directories.
type deafDisk struct{ disk.FS }

func (deafDisk) SyncDir(string) error { return nil }

func TestPowerLossCatchesAMissingSync(t *testing.T) {
	d, sc := disktest.New(), newScript()
	sc.run(open(t, deafDisk{d}, Options{}))
	if sc.cutPower(t, d, 0, 1) == nil {
		t.Error("nothing was lost")
	}
}
