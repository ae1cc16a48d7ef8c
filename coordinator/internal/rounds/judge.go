package rounds

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
)

// judge gives every chunk its verdict, and mints the tokens that are due.
func (v *visit) judge(ctx context.Context, audits []*audit) error {
	var reads errgroup.Group
	for _, a := range audits {
		key := v.Mover.Key(a.stripe.ID)
		if a.decode(key); !a.due && !a.unsettled() {
			continue
		}
		done, err := v.Mover.Admit(ctx, a.stripe)
		if err != nil {
			break
		}
		reads.Go(func() error {
			defer done()
			return v.readBack(ctx, a, key)
		})
	}
	if err := reads.Wait(); err != nil {
		return err
	}
	return context.Cause(ctx)
}

func (v *visit) readBack(ctx context.Context, a *audit, key collusion.Key) error {
	st, points := a.stripe, []uint64{a.token.Point}
	if a.due {
		points = append(points, transfer.Draw(st.Shape, transfer.NextLot(st))...)
	}
	r, err := v.read(ctx, a, key, points, transfer.Hasty)
	if err == nil && !r.Complete() && a.unverified() {
		r, err = v.read(ctx, a, key, points, transfer.Patient)
	}
	if err == nil && a.due && r.Complete() {
		for position, sums := range r.Sums {
			r.Sums[position] = sums[1:]
		}
		a.minted = v.Mover.Mint(st, points[1:], r.Sums)
	}
	return err
}

// read reads a stripe back once. Only a patient read can show that a node dodges:
// a hasty one gives up on nodes that are merely slower than the others.
func (v *visit) read(ctx context.Context, a *audit, key collusion.Key, points []uint64, manner transfer.Manner) (transfer.ReadBack, error) {
	st := a.stripe
	asked, started := make([]bool, len(st.Chunks)), time.Now()
	for position, c := range st.Chunks {
		asked[position] = a.answered(position) && !v.lanes.of(c.Node).reads[manner].active(v.Roster.State(c.Node))
	}
	r, err := v.Mover.ReadBack(ctx, st, points, asked, manner)
	if err != nil {
		return r, err
	}
	a.bytesRead += r.Bytes
	a.revise(key, r, asked)

	// If most reads failed, the cause is more likely our own link.
	if !r.MostlyServed(asked) || v.Roster.StalledSince(started) {
		return r, nil
	}
	for position, c := range st.Chunks {
		if !r.Unserved(position) {
			continue
		}
		v.lanes.of(c.Node).reads[manner].after(time.Now().Add(-r.Waited[position]), !v.Roster.Up(c.Node))
		unverified := a.outcomes[position].Verdict() == collusion.Unverified
		if manner == transfer.Patient && unverified && v.answersPing(ctx, c.Node) && v.Roster.State(c.Node).Since.Before(started) {
			a.outcomes[position] |= catalog.Dodged
		}
	}
	return r, nil
}
