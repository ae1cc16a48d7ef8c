package reclaim

import (
	"cmp"
	"context"
	"slices"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// adopt records a node's stand-ins in place of the chunks that replace says should
// go, if they verify. It fails if it could not tell, so that nothing is purged.
func (r *Reclaimer) adopt(ctx context.Context, inv *inventory, replace func(*catalog.Stripe, int) bool) error {
	// Of several copies the latest is tried first.
	slices.SortStableFunc(inv.standIns, func(a, b nodeapi.Entry) int {
		return cmp.Or(cmp.Compare(b.ID.Epoch, a.ID.Epoch), cmp.Compare(b.ID.Lease, a.ID.Lease))
	})
	for _, e := range inv.standIns {
		st, position := r.catalog.View().Stripe(e.ID.Stripe), int(e.ID.Position)
		if st == nil || e.Length != st.ChunkSize() || !replace(st, position) {
			continue
		}
		to, copied := catalog.PlacementOf(inv.node.ID, e.ID), *st
		copied.Chunks = slices.Clone(st.Chunks)
		copied.Chunks[position] = to.Chunk()
		err := r.mover.Verify(ctx, &copied, position)
		if transfer.FaultOf(err) != catalog.Sound {
			continue
		}
		var placed catalog.Result
		if err == nil {
			placed, err = r.catalog.ApplyHere(ctx, &catalog.Command{Place: &catalog.Place{Moves: []catalog.Move{{From: st.Locate(position), To: to}}, Adopt: true}})
		}
		// A repair may have been quicker. After a crash here, the next sweep revives it.
		if err == nil && placed.Number != 0 && e.Trashed {
			err = mark(ctx, r.roster.Client(to.Node).Untrash, []nodeapi.ChunkID{e.ID})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// needsStandIn reports whether a sweep should adopt a node's copy of a position. While
// a stripe has chunks to spare, repair does better than a second chunk on one node or
// a chunk on one that is leaving, and it gives a node that is down its grace.
func needsStandIn(st *catalog.Stripe, position int, n *catalog.Node, up func(catalog.NodeID) bool) bool {
	readable := func(c catalog.Chunk) bool { return c.Usable() && up(c.Node) }
	spare, doubles := -int(st.Shape.Layout.K), false
	for other, c := range st.Chunks {
		if doubles = doubles || c.Node == n.ID && other != position; readable(c) {
			spare++
		}
	}
	old := st.Chunks[position]
	return !readable(old) && (spare < 0 || spare == 0 && !doubles) || !old.Usable() && !doubles && !n.Leaving()
}
