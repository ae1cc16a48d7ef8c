package repair

import (
	"cmp"
	"context"
	"errors"
	"math/bits"
	"slices"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/survey"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
	"github.com/holdfast/holdfast/internal/step"
)

var (
	errUnreachable = errors.New("fewer than k of a stripe's chunks are on nodes that are up")
	errNoPlace     = errors.New(`no node that is up and in good standing has room and lacks a chunk of the stripe; add one with "holdfast nodes add"`)
)

// mend does one job as far as it still needs doing, and counts its chunks.
func (r *Repairer) mend(ctx context.Context, s *survey.Survey, j job) (moved, failed int, err error) {
	st := s.View.Stripe(j.stripe)
	if st == nil {
		return 0, 0, nil
	}
	var positions []int
	for position := range st.Chunks {
		if j.from&(1<<position) != 0 && (j.to != 0 || s.Need(st, position) >= survey.Move) {
			positions = append(positions, position)
		}
	}
	if len(positions) == 0 {
		return 0, 0, nil
	}
	if !s.Reachable(st) && (len(positions) > 1 || s.Need(st, positions[0]) == survey.Rebuild) {
		return 0, len(positions), errUnreachable
	}
	// If places are short, they go to what must be rebuilt before what merely should move.
	slices.SortStableFunc(positions, func(a, b int) int { return cmp.Compare(s.Need(st, b), s.Need(st, a)) })
	targets := r.targets(s, st, positions, j.to)
	if len(targets) > 0 {
		moved, err = r.move(ctx, st, targets)
	}
	if err == nil && len(targets) < len(positions) {
		err = errNoPlace
	}
	if err != nil {
		failed = len(positions) - moved
	}
	return moved, failed, err
}

type target struct {
	position int
	node     catalog.NodeID
}

// targets finds a node for as many of the positions as it can.
func (r *Repairer) targets(s *survey.Survey, st *catalog.Stripe, positions []int, to catalog.NodeID) (targets []target) {
	if to != 0 {
		return []target{{positions[0], to}}
	}
	var holders, present []catalog.NodeID
	for position, c := range st.Chunks {
		if present = append(present, c.Node); !slices.Contains(positions, position) {
			holders = append(holders, c.Node)
		}
	}
	left := s.Left(st)
	for _, position := range positions {
		old, rebuilding := st.Chunks[position].Node, s.Need(st, position) == survey.Rebuild
		wish := transfer.Wish{Count: 1, Room: st.ChunkSize(), Holders: holders, Avoid: present}
		nodes := r.mover.Choose(wish)
		if len(nodes) == 0 && rebuilding {
			// The node that lost the chunk is better than none. So is an excluded
			// one, for a stripe that has nothing to spare.
			wish.Avoid = slices.DeleteFunc(slices.Clone(present), func(n catalog.NodeID) bool { return n == old })
			if left < 1 {
				wish.Least = 1
			}
			nodes = r.mover.Choose(wish)
		}
		for _, node := range nodes {
			targets, holders, left = append(targets, target{position, node}), append(holders, node), left+1
		}
	}
	return targets
}

// move writes the chunks and commits those whose new holders have proven them.
func (r *Repairer) move(ctx context.Context, st *catalog.Stripe, targets []target) (int, error) {
	lease, err := r.leases.Acquire(ctx)
	if err != nil {
		return 0, err
	}
	defer lease.Release()
	moves := make([]catalog.Move, len(targets))
	for i, t := range targets {
		moves[i] = catalog.Move{From: st.Locate(t.position), To: lease.Place(t.node)}
	}
	errs, err := r.mover.Deliver(ctx, st, moves, lease.Place)
	if err != nil {
		return 0, err
	}
	var place catalog.Place
	for i, move := range moves {
		if errs[i] == nil {
			place.Moves = append(place.Moves, move)
		}
	}
	if place.Moves == nil {
		return 0, cmp.Or(errs...)
	}
	step.MoveWritten.Reach(r.log)
	result, err := r.catalog.ApplyHere(ctx, &catalog.Command{Place: &place})
	if err != nil {
		return 0, err
	}
	step.MoveCommitted.Reach(r.log)
	return bits.OnesCount64(result.Number), cmp.Or(errs...)
}
