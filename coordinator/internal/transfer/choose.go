package transfer

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/sharding"
)

// nodeWait is how long a write waits for nodes that may be restarting.
const nodeWait = 3 * time.Second

// Wish describes the nodes that are wanted for some chunks of a stripe.
type Wish struct {
	// Count nodes are wanted, each with Room bytes free.
	Count int
	Room  int64
	// Least is how many there must be even if that takes excluded or draining ones.
	Least int
	// Holders keep the stripe's other chunks. Neither they nor Avoid are chosen.
	Holders, Avoid []catalog.NodeID
}

// sharedRandom draws from the runtime's generator.
type sharedRandom struct{}

func (sharedRandom) Uint64() uint64 { return rand.Uint64() }

// Choose picks nodes that are up, by free space and zone. It may find fewer
// than are wished for.
func (m *Mover) Choose(w Wish) []catalog.NodeID {
	const prompt, slow, leaving = 0, 1, 2
	var tiers [3][]sharding.Candidate
	var holders []sharding.Candidate
	ids := map[string]catalog.NodeID{}
	view := m.catalog.View()
	for n := range view.Members() {
		state := m.roster.State(n.ID)
		c := sharding.Candidate{Name: n.Name, Zone: n.Zone, Free: state.Info.Free}
		ids[n.Name] = n.ID
		switch {
		case slices.Contains(w.Holders, n.ID):
			holders = append(holders, c)
		case !state.Up || n.Retired || slices.Contains(w.Avoid, n.ID):
		case n.Leaving():
			tiers[leaving] = append(tiers[leaving], c)
		case state.Slow() || view.Load(n.ID).Unproven > 0:
			tiers[slow] = append(tiers[slow], c)
		default:
			tiers[prompt] = append(tiers[prompt], c)
		}
	}
	var chosen []catalog.NodeID
	for tier, candidates := range tiers {
		want := w.Count - len(chosen)
		if tier == leaving {
			want = w.Least - len(chosen)
		}
		if want <= 0 {
			break
		}
		for _, c := range sharding.Place(rand.New(sharedRandom{}), candidates, holders, want, w.Room) {
			chosen, holders = append(chosen, ids[c.Name]), append(holders, c)
		}
	}
	return chosen
}

// chooseAll picks the nodes for a new stripe, or says why there are too few.
func (m *Mover) chooseAll(ctx context.Context, room int64, avoid []catalog.NodeID) ([]catalog.NodeID, error) {
	layout := m.shape.Layout
	wish := Wish{Count: layout.Chunks(), Least: layout.Quorum(), Room: room, Avoid: avoid}
	for deadline := time.Now().Add(nodeWait); ; {
		changed := m.roster.Changed()
		nodes := m.Choose(wish)
		late := time.Now().After(deadline)
		switch {
		case len(nodes) == wish.Count, len(nodes) >= wish.Least && (late || !m.roster.Forming()):
			return nodes, nil
		case late:
			return nil, m.shortage(wish)
		}
		if !wait.On(ctx, changed, 100*time.Millisecond) {
			return nil, context.Cause(ctx)
		}
	}
}

func (m *Mover) shortage(w Wish) error {
	members, layout := 0, m.shape.Layout
	for range m.catalog.View().Members() {
		members++
	}
	roomy := len(m.Choose(Wish{Count: members, Least: members, Room: w.Room, Avoid: w.Avoid}))
	up := len(m.Choose(Wish{Count: members, Least: members, Avoid: w.Avoid}))
	if up >= w.Least && roomy < w.Least {
		return api.Full.Errorf(`%d of %d nodes have room, and a %d+%d stripe needs %d; see "holdfast nodes"`, roomy, members, layout.K, layout.M, w.Least)
	}
	return api.TooFewNodes.Errorf(`%d of %d nodes are up, and a %d+%d stripe needs %d; see "holdfast status"`, up, members, layout.K, layout.M, w.Least)
}
