package prover

import (
	"context"
	"errors"
	"hash/crc32"
	"io"
	"sync/atomic"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
	"github.com/holdfast/holdfast/node/internal/pace"
)

const (
	readBlock = 256 << 10
	// longRead is the length from which a user's read may go past the page cache.
	longRead = 2 * disk.MaxBuffer
	// maxPasses bounds the buffers of such reads, which slow users may hold for long.
	maxPasses = 32
)

// passes chooses the users' reads that go past the page cache: long ones, of a
// chunk that was not read lately. That halves their cost, and a restore does not
// push out of the cache what is read often.
type passes struct {
	running atomic.Int32
	lately  [4096]atomic.Uint32 // hashes of chunk ids
}

// begin reports whether r is such a read. If so, end must follow.
func (p *passes) begin(r nodeapi.Range) bool {
	if r.Count < longRead {
		return false
	}
	id := r.ID.Bytes()
	hash := crc32.ChecksumIEEE(id[:])
	if p.lately[hash%uint32(len(p.lately))].Swap(hash) == hash {
		return false
	}
	if p.running.Add(1) > maxPasses {
		p.end()
		return false
	}
	return true
}

func (p *passes) end() { p.running.Add(-1) }

// Read writes a range of a chunk to w. Background reads always go past the page cache.
func (p *Prover) Read(ctx context.Context, r nodeapi.Range, flow *pace.Flow, w io.Writer) error {
	if flow.Background() {
		return p.read(ctx, &r, disk.Direct, readBlock, flow, w)
	}
	if p.passes.begin(r) {
		err := p.read(ctx, &r, disk.Direct, disk.MaxBuffer, flow, w)
		// Smaller reads get closer to a bad sector.
		if p.passes.end(); !errors.Is(err, nodeapi.ErrMissing) {
			return err
		}
	}
	return p.read(ctx, &r, disk.Read, readBlock, flow, w)
}

// read copies a range in blocks of a size, and leaves in r what it did not copy.
func (p *Prover) read(ctx context.Context, r *nodeapi.Range, mode disk.Mode, size int, flow *pace.Flow, w io.Writer) error {
	chunk, err := p.store.Open(r.ID, r.Length, mode)
	if err != nil {
		return err
	}
	defer chunk.File.Close()
	b := blocks{file: chunk.File, at: chunk.Offset + r.Offset, left: r.Count, size: flow.Step(size), take: flow.Take}
	if mode == disk.Direct {
		err = b.copyDirect(ctx, w)
	} else {
		err = b.copyCached(ctx, w)
	}
	r.Offset, r.Count = b.at-chunk.Offset, b.left
	return err
}
