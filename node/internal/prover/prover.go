// Package prover reads chunks off the disk, for those who want the bytes and
// for those who want only their fingerprints.
package prover

import (
	"context"
	"io"

	"golang.org/x/sync/semaphore"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
	"github.com/holdfast/holdfast/node/internal/pace"
	"github.com/holdfast/holdfast/node/internal/store"
)

const (
	readBlock = 256 << 10
	// challengeMemory bounds the buffers of all challenges together.
	challengeMemory = 64 << 20
)

// Prover is safe for concurrent use.
type Prover struct {
	store  *store.Store
	memory *semaphore.Weighted
	stuck  stuckSet
}

// New returns a Prover for the chunks in s.
func New(s *store.Store) *Prover {
	return &Prover{store: s, memory: semaphore.NewWeighted(challengeMemory)}
}

// Read writes a range of a chunk to w. Background reads go past the page cache.
func (p *Prover) Read(ctx context.Context, r nodeapi.Range, flow *pace.Flow, w io.Writer) error {
	mode := disk.Read
	if flow.Background() {
		mode = disk.Direct
	}
	chunk, err := p.store.Open(r.ID, r.Length, mode)
	if err != nil {
		return err
	}
	defer chunk.File.Close()
	b := blocks{file: chunk.File, at: chunk.Offset + r.Offset, left: r.Count, size: flow.Step(readBlock), take: flow.Take}
	if flow.Background() {
		return b.copyDirect(ctx, w)
	}
	return b.copyCached(ctx, w)
}
