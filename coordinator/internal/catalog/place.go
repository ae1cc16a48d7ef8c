package catalog

import "slices"

// Location names a chunk as its observer saw it. What is said about it is void
// once the chunk has moved or the stripe is gone.
type Location struct {
	Stripe    StripeID
	Position  int
	Placement Placement
}

// Locate names the chunk that is at a position now.
func (st *Stripe) Locate(position int) Location {
	return Location{st.ID, position, st.Chunks[position].Placement()}
}

// at returns the location's stripe if the location still holds.
func (s *State) at(l Location) *Stripe {
	st := s.Stripe(l.Stripe)
	if st == nil || l.Position < 0 || l.Position >= len(st.Chunks) || st.Locate(l.Position) != l {
		return nil
	}
	return st
}

// Damage records chunks that failed a read outside a round.
type Damage struct {
	Chunks []Damaged
	// Blameless damage is what a restored catalog finds gone. It may have been
	// deleted rightly.
	Blameless bool
}

// Damaged is one such chunk. Its Fault is Missing or BadRead.
type Damaged struct {
	At    Location
	Fault Fault
}

func (c *Damage) apply(s *State, _ *Result) error {
	for _, d := range c.Chunks {
		st := s.at(d.At)
		// A restored catalog looks for moved chunks in their old places.
		if st == nil || s.Reconciling && !c.Blameless || !st.Chunks[d.At.Position].Usable() {
			continue
		}
		chunk := st.Chunks[d.At.Position]
		chunk.Fault = d.Fault
		s.editStripe(st, func(st *Stripe) { st.Chunks = with(st.Chunks, d.At.Position, chunk) })
		if !c.Blameless {
			s.editNode(chunk.Node, func(n *Node) { n.FailedReads.add(d.Fault.Verdict()) })
		}
	}
	return nil
}

// Place gives chunks new places, each by compare-and-swap, and releases the old
// ones. The result's Number has a bit for each of the up to 64 moves that held.
type Place struct {
	Moves []Move
	// Adopt takes chunks that were found on a node and verified. They need no
	// lease, and may share a node, since they may be the only copies.
	Adopt bool
}

// Move replaces the chunk at From.
type Move struct {
	From Location
	To   Placement
}

func (c *Place) apply(s *State, r *Result) error {
	for _, m := range c.Moves {
		if !c.Adopt && !s.Leased(m.To.Epoch, m.To.Lease) {
			return errLeaseEnded()
		}
	}
	for i, m := range c.Moves {
		st, position := s.at(m.From), m.From.Position
		if st == nil || m.To == m.From.Placement {
			continue
		}
		if !c.Adopt && slices.ContainsFunc(without(st.Chunks, position), func(c Chunk) bool { return c.Node == m.To.Node }) {
			continue
		}
		s.release(st, position)
		s.released.Delete(&Release{m.To.Node, m.To.ID(st.ID, position)})
		s.editStripe(st, func(st *Stripe) {
			st.Chunks = with(st.Chunks, position, m.To.Chunk())
			st.Moved |= 1 << position
		})
		r.Number |= 1 << i
	}
	return nil
}
