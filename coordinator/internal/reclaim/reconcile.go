package reclaim

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// discoveryWait is how long a restored catalog that misses chunks waits to hear
// of nodes that joined after its backup.
const discoveryWait = 15 * time.Second

// Reconcile makes one attempt to bring a restored catalog up to date with the
// nodes. It ends the reconciling if all chunks are found; or if all nodes are
// heard and it has waited for unknown ones; or, with force, in any case.
func (r *Reclaimer) Reconcile(ctx context.Context, waited, force bool) error {
	if err := r.turn.Take(ctx); err != nil {
		return err
	}
	defer r.turn.Done()
	if !r.catalog.View().Reconciling {
		return nil
	}
	var mu sync.Mutex
	found, trashed := map[catalog.StripeID]uint64{}, map[nodeapi.ChunkID]bool{}
	inventories, unheard := map[catalog.NodeID]*inventory{}, false
	r.eachNode(ctx, func(ctx context.Context, n *catalog.Node) {
		if r.catalog.View().Gone(n) {
			return
		}
		inv, err := r.take(ctx, n, func(id nodeapi.ChunkID) {
			mu.Lock()
			defer mu.Unlock()
			found[id.Stripe] |= 1 << id.Position
		})
		mu.Lock()
		defer mu.Unlock()
		if unheard = unheard || err != nil; err == nil {
			inventories[n.ID] = inv
			for _, id := range inv.revive {
				trashed[id] = true
			}
		}
	})

	// A copy wins if the recorded chunk is absent, damaged, or in the trash, where
	// the lost catalog put what it had replaced.
	before := r.catalog.View()
	r.eachNode(ctx, func(ctx context.Context, n *catalog.Node) {
		if inventories[n.ID] == nil {
			return
		}
		err := r.adopt(ctx, inventories[n.ID], func(st *catalog.Stripe, position int) bool {
			if old := before.Stripe(st.ID); old == nil || old.Locate(position) != st.Locate(position) {
				return false // another copy has been adopted
			}
			return !st.Chunks[position].Usable() || found[st.ID]&(1<<position) == 0 || trashed[st.ChunkID(position)] || r.mover.Verify(ctx, st, position) != nil
		})
		mu.Lock()
		defer mu.Unlock()
		unheard = unheard || err != nil
	})

	var absent []catalog.Damaged
	for st := range r.catalog.View().Stripes() {
		old := before.Stripe(st.ID)
		for position, c := range st.Chunks {
			if old == nil || c.Epoch == before.Epoch || !c.Usable() || c != old.Chunks[position] || found[st.ID]&(1<<position) != 0 {
				continue
			}
			// On a node that was not heard too: if it comes back, an ok clears the mark.
			absent = append(absent, catalog.Damaged{At: st.Locate(position), Fault: catalog.Missing})
		}
	}
	if !force && (r.roster.Forming() || absent != nil && (unheard || !waited)) {
		return nil
	}
	for id, inv := range inventories {
		view := r.catalog.View()
		live := slices.DeleteFunc(inv.revive, func(c nodeapi.ChunkID) bool { return view.FateOf(id, c, r.roster.Up) != catalog.Live })
		_ = mark(ctx, r.roster.Client(id).Untrash, live) // every sweep does so again before it purges
	}
	for batch := range slices.Chunk(absent, nodeapi.MaxBatch) {
		if _, err := r.catalog.ApplyHere(ctx, &catalog.Command{Damage: &catalog.Damage{Chunks: batch, Blameless: true}}); err != nil {
			return err
		}
	}
	_, err := r.catalog.ApplyHere(ctx, &catalog.Command{Reconciled: &catalog.Reconciled{}})
	if err == nil {
		r.log.Info("the restored catalog is reconciled with the nodes", "chunks_not_found", len(absent))
	}
	return err
}
