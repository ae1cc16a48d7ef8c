package prover

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"syscall"
	"testing"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
	"github.com/holdfast/holdfast/node/internal/disk/disktest"
	"github.com/holdfast/holdfast/node/internal/pace"
)

// long stores a chunk that is long enough to be read past the cache.
func (f *fixture) long(t *testing.T) (nodeapi.Range, []byte) {
	c := nodeapi.Chunk{ID: nodeapi.ChunkID{Position: 1}, Data: make([]byte, longRead+disk.MaxBuffer+100)}
	_, _ = rand.NewChaCha8([32]byte{}).Read(c.Data)
	if err := f.store.Upload(c.ID, bytes.NewReader(c.Data)); err != nil {
		t.Fatal(err)
	}
	return nodeapi.Range{ID: c.ID, Length: int64(len(c.Data)), Offset: 7, Count: int64(len(c.Data)) - 7}, c.Data[7:]
}

func TestOnlyAFirstLongReadPassesTheCache(t *testing.T) {
	f := newFixture(t)
	r, want := f.long(t)
	for _, block := range []int64{disk.MaxBuffer, readBlock} {
		var largest int64
		f.disk.Intercept(func(c disktest.Call) error { largest = max(largest, c.Count); return nil })
		var got bytes.Buffer
		if err := f.Read(t.Context(), r, pace.New().Flow(nil), &got); err != nil || !bytes.Equal(got.Bytes(), want) || largest != block {
			t.Errorf("got %d of %d bytes in blocks of %d, not %d: %v", got.Len(), len(want), largest, block, err)
		}
	}
}

func TestALongReadGetsCloseToABadSector(t *testing.T) {
	const bad = 2*disk.MaxBuffer - 512
	f := newFixture(t)
	r, want := f.long(t)
	f.disk.Intercept(func(c disktest.Call) error {
		if c.Op == "ReadAt" && c.Offset <= bad && bad < c.Offset+c.Count {
			return syscall.EIO
		}
		return nil
	})
	var got bytes.Buffer
	err := f.Read(t.Context(), r, pace.New().Flow(nil), &got)
	if !errors.Is(err, nodeapi.ErrMissing) || got.Len() < bad-readBlock || !bytes.HasPrefix(want, got.Bytes()) {
		t.Errorf("got %d bytes before a bad sector at %d, or wrong ones: %v", got.Len(), bad, err)
	}
}
