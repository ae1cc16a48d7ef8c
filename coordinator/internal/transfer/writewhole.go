package transfer

import (
	"context"
	"slices"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/sharding"
)

// spareAfter is how long a small chunk may take before a spare node is tried too.
const spareAfter = 1500 * time.Millisecond

type sent struct {
	position  int
	placement catalog.Placement
	err       error
}

// whole writes a stripe of one row. Its chunks are at hand, so a node that fails
// or dawdles can be replaced.
func (w *writing) whole(ctx context.Context, row *sharding.Row) error {
	defer row.Release()
	st, layout := w.stripe, w.shape.Layout
	nodes, err := w.chooseAll(ctx, st.ChunkSize(), nil)
	if err != nil {
		return err
	}
	sending, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	results := make(chan sent)
	pending := map[catalog.NodeID]int{}
	var tried []catalog.NodeID
	send := func(position int, node catalog.NodeID) {
		pending[node], tried = position, append(tried, node)
		placement := w.lease.Place(node)
		go func() {
			err := w.roster.Client(node).Put(sending, placement.ID(st.ID, position), row.Blocks[position], nil)
			results <- sent{position, placement, err}
		}()
	}
	stored := 0
	spare := func(position int) {
		holders := slices.DeleteFunc(slices.Clone(nodes), func(n catalog.NodeID) bool { return n == nodes[position] })
		wish := Wish{Count: 1, Room: st.ChunkSize(), Holders: holders, Avoid: tried}
		if stored+len(pending) < layout.Quorum() {
			wish.Least = 1
		}
		for _, node := range w.Choose(wish) {
			nodes[position] = node
			send(position, node)
		}
	}
	for position, node := range nodes {
		send(position, node)
	}
	for position, block := range row.Blocks {
		_, _ = w.hashes[position].Write(block)
	}

	tick := time.NewTicker(spareAfter)
	defer tick.Stop()
	var quorumAt time.Time
	for len(pending) > 0 {
		select {
		case r := <-results:
			delete(pending, r.placement.Node)
			switch {
			case !st.Chunks[r.position].Hole():
			case r.err == nil:
				st.Chunks[r.position] = r.placement.Chunk()
				if stored++; stored == layout.Quorum() {
					quorumAt = time.Now()
				}
				if stored == len(nodes) {
					cancel()
				}
			case sending.Err() == nil:
				w.fail(r.placement.Node, r.err)
				spare(r.position)
			case ctx.Err() == nil:
				w.tooSlow(r.placement.Node)
			}
		case <-tick.C:
			if !quorumAt.IsZero() && time.Since(quorumAt) > stragglerWait {
				cancel()
			}
			// If no node has answered, the delay is more likely ours.
			for position, node := range nodes {
				if _, waiting := pending[node]; waiting && stored > 0 && st.Chunks[position].Hole() && sending.Err() == nil {
					w.roster.Shun(node)
					spare(position)
				}
			}
		}
	}
	if stored < layout.Quorum() {
		return w.short(ctx, stored)
	}
	return nil
}
