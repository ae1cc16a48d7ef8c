package repair

import (
	"slices"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
)

// tolerance is the part of its share by which a node may be too full.
const tolerance = 0.02

// seat is a node that takes part in rebalancing.
type seat struct {
	id            catalog.NodeID
	capacity      int64
	free          int64
	share, excess float64 // bytes
}

func (r *Repairer) balance(view *catalog.State) []job {
	var seats []*seat
	for n := range view.Members() {
		if s := r.roster.State(n.ID); s.Up && !n.Leaving() {
			seats = append(seats, &seat{id: n.ID, capacity: s.Info.Capacity, free: s.Info.Free})
		}
	}
	return planBalance(view, seats)
}

// planBalance moves at most one chunk of each stripe, from a node above its share
// to the one furthest below. Shares go by capacity, which is a node's own claim
// and so counts up to twice the median. No move crowds a zone further.
func planBalance(view *catalog.State, seats []*seat) (jobs []job) {
	if len(seats) == 0 {
		return nil
	}
	var capacities []int64
	for _, s := range seats {
		capacities = append(capacities, s.capacity)
	}
	slices.Sort(capacities)
	var bytes, weights float64
	byID := map[catalog.NodeID]*seat{}
	for _, s := range seats {
		s.share = max(1, min(float64(s.capacity), 2*float64(capacities[len(seats)/2])))
		bytes, weights, byID[s.id] = bytes+float64(view.Load(s.id).Bytes), weights+s.share, s
	}
	for _, s := range seats {
		s.share *= bytes / weights
		s.excess = float64(view.Load(s.id).Bytes) - s.share
	}

	for st := range view.Stripes() {
		size := st.ChunkSize()
		best, gain := job{stripe: st.ID}, float64(size) // a smaller gap would only swap the two
		var giver *seat
		for position, c := range st.Chunks {
			from := byID[c.Node]
			if from == nil || !c.Usable() || from.excess <= 0 {
				continue
			}
			for _, to := range seats {
				uneven := from.excess > tolerance*from.share || -to.excess > tolerance*to.share
				if gap := from.excess - to.excess; uneven && gap > gain+1 && to.free >= size && suits(view, st, position, to.id) {
					best.from, best.to, gain, giver = 1<<position, to.id, gap, from
				}
			}
		}
		if giver != nil {
			taker := byID[best.to]
			giver.excess, taker.excess, taker.free = giver.excess-float64(size), taker.excess+float64(size), taker.free-size
			jobs = append(jobs, best)
		}
	}
	return jobs
}

// suits reports whether a node could take a position without holding two, and
// without leaving the stripe less spread over zones.
func suits(view *catalog.State, st *catalog.Stripe, position int, to catalog.NodeID) bool {
	oldZone, newZone, crowding := view.Node(st.Chunks[position].Node).Zone, view.Node(to).Zone, 0
	for other, c := range st.Chunks {
		if c.Node == to {
			return false
		}
		if other == position || c.Hole() || view.Node(c.Node).Zone == "" {
			continue
		}
		if view.Node(c.Node).Zone == newZone {
			crowding++
		}
		if view.Node(c.Node).Zone == oldZone {
			crowding--
		}
	}
	return crowding <= 0
}
