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
	asked, started := make([]bool, len(st.Chunks)), time.Now()
	for position, c := range st.Chunks {
		asked[position] = a.answered(position) && !v.lanes.of(c.Node).reads.active(v.Roster.State(c.Node))
	}
	r, err := v.Mover.ReadBack(ctx, st, points, asked)
	if err != nil {
		return err
	}
	a.bytesRead = r.Bytes
	a.revise(key, r, asked)

	// If most reads failed, the cause is more likely our own link.
	theirs := r.MostlyServed(asked) && !v.Roster.StalledSince(started)
	for position, c := range st.Chunks {
		if theirs && r.Unserved(position) {
			v.lanes.of(c.Node).reads.after(time.Now().Add(-r.Waited[position]), !v.Roster.Up(c.Node))
		}
		if theirs && a.outcomes[position].Verdict() == collusion.Unverified && v.answersPing(ctx, c.Node) && v.Roster.State(c.Node).Since.Before(started) {
			a.outcomes[position] |= catalog.Dodged
		}
	}
	if a.due && r.Complete() {
		for position, sums := range r.Sums {
			r.Sums[position] = sums[1:]
		}
		a.minted = v.Mover.Mint(st, points[1:], r.Sums)
	}
	return nil
}
