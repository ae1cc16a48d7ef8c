package reclaim

import (
	"context"
	"fmt"
	"slices"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

const (
	// maxListed bounds each list that one node's inventory can fill. The rest
	// waits for the next sweep.
	maxListed = 1 << 18
	// maxCopies bounds the stand-ins for one chunk on one node, which could
	// otherwise make up any number of them.
	maxCopies = 3
)

// inventory is one node's chunks, sorted by what the catalog makes of them.
type inventory struct {
	node *catalog.Node
	live int64
	// revive are live and in the trash.
	revive   []nodeapi.ChunkID
	standIns []nodeapi.Entry
	// orphans and unknown are outside the trash. The counts include those that
	// are past maxListed.
	orphans, unknown          []nodeapi.ChunkID
	orphanCount, unknownCount int64
	// guarded is set if the trash holds something that may yet be needed.
	guarded bool
}

func appendUpTo[T any](list []T, v T) []T {
	if len(list) == maxListed {
		return list
	}
	return append(list, v)
}

// take reads a node's inventory, and calls live for each chunk that is.
func (r *Reclaimer) take(ctx context.Context, n *catalog.Node, live func(nodeapi.ChunkID)) (*inventory, error) {
	if !r.roster.Up(n.ID) {
		return nil, fmt.Errorf("node %s is down", n.Name)
	}
	inv := &inventory{node: n}
	var after *nodeapi.ChunkID
	for more := true; more; {
		brief, cancel := context.WithTimeout(ctx, callTimeout)
		entries, further, err := r.roster.Client(n.ID).Inventory(brief, after)
		if cancel(); err != nil {
			return nil, err
		}
		// Taken after the page, the view knows every lease that the page can show.
		view := r.catalog.View()
		for _, e := range entries {
			fate := view.FateOf(n.ID, e.ID, r.roster.Up)
			if inv.add(e, fate); fate == catalog.Live {
				live(e.ID)
			}
			after = &e.ID
		}
		more = further && len(entries) > 0
	}
	return inv, nil
}

func (inv *inventory) add(e nodeapi.Entry, fate catalog.Fate) {
	switch {
	case fate == catalog.Live:
		if inv.live++; e.Trashed {
			inv.revive = append(inv.revive, e.ID)
		}
	case fate == catalog.StandIn:
		// The copies of one chunk come in a row, the latest last.
		if i := len(inv.standIns) - maxCopies; i >= 0 && inv.standIns[i].ID.Stripe == e.ID.Stripe && inv.standIns[i].ID.Position == e.ID.Position {
			inv.standIns = slices.Delete(inv.standIns, i, i+1)
		}
		inv.guarded = inv.guarded || e.Trashed && len(inv.standIns) == maxListed
		inv.standIns = appendUpTo(inv.standIns, e)
	case e.Trashed:
	case fate == catalog.Orphan:
		inv.orphans, inv.orphanCount = appendUpTo(inv.orphans, e.ID), inv.orphanCount+1
	case fate == catalog.Unknown:
		inv.unknown, inv.unknownCount = appendUpTo(inv.unknown, e.ID), inv.unknownCount+1
	}
}

// mass reports whether trashing the orphans would be a mass deletion. Failed
// uploads leave a few; more than the node has live chunks suggests that it is
// the catalog that is wrong.
func (inv *inventory) mass() bool {
	const few = 100
	return inv.orphanCount > few && inv.orphanCount > inv.live
}
