package catalog

import (
	"cmp"
	"iter"

	"github.com/holdfast/holdfast/internal/nodeapi"
)

// Fate is what the catalog makes of a chunk that a node holds.
type Fate uint8

// The fates. No put or repair can commit an Orphan, so even an old view is right
// about it.
const (
	Live    Fate = iota // a stripe uses it
	Pending             // its lease is open
	StandIn             // it is a copy of a chunk that is damaged, out of reach, or perhaps misplaced by a restore
	Orphan              // its lease has ended, and no stripe uses it
	Unknown             // it was written under a lease that this catalog did not give
)

// FateOf classifies a chunk from a node's inventory, given which nodes are up.
func (s *State) FateOf(node NodeID, id nodeapi.ChunkID, up func(NodeID) bool) Fate {
	st := s.Stripe(id.Stripe)
	known := st != nil && int(id.Position) < len(st.Chunks)
	switch {
	case known && st.Chunks[id.Position].Placement() == PlacementOf(node, id):
		return Live
	case s.Leased(id.Epoch, id.Lease):
		return Pending
	case known && (s.Reconciling || !st.Chunks[id.Position].Usable() || !up(st.Chunks[id.Position].Node)):
		return StandIn
	case id.Epoch != s.Epoch || id.Lease > s.LastLease:
		return Unknown
	}
	return Orphan
}

// Release is a chunk that the catalog has let go and its node has yet to trash.
type Release struct {
	Node NodeID          `msgpack:"n"`
	ID   nodeapi.ChunkID `msgpack:"c"`
}

func (r *Release) compare(o *Release) int {
	return cmp.Or(cmp.Compare(r.Node, o.Node), r.ID.Compare(o.ID))
}

func (s *State) release(st *Stripe, position int) {
	if c := st.Chunks[position]; !c.Hole() {
		s.released.Set(&Release{c.Node, st.ChunkID(position)})
	}
}

// Released yields the chunks that a node has yet to trash.
func (s *State) Released(node NodeID) iter.Seq[nodeapi.ChunkID] {
	return func(yield func(nodeapi.ChunkID) bool) {
		s.released.Ascend(&Release{Node: node}, func(r *Release) bool { return r.Node == node && yield(r.ID) })
	}
}

// ReleasedCount is the number of such chunks on all nodes.
func (s *State) ReleasedCount() int { return s.released.Len() }

// Trashed forgets released chunks that their node has put in its trash.
type Trashed struct {
	Node   NodeID
	Chunks []nodeapi.ChunkID
}

func (c *Trashed) apply(s *State, _ *Result) error {
	for _, id := range c.Chunks {
		s.released.Delete(&Release{c.Node, id})
	}
	return nil
}

// Swept records what a sweep for orphans left alone.
type Swept struct {
	Unknown int64
	Halted  string
}

func (c *Swept) apply(s *State, _ *Result) error {
	s.LastSweep = *c
	return nil
}
