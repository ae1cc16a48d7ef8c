package rounds

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/internal/step"
)

const (
	// A batch gives a node one chunk of each stripe at most, so one request serves.
	batchStripes = nodeapi.MaxBatch / 2
	batchBytes   = 2 << 30
	// window is how many batches may be under way. Quick nodes run that far ahead
	// of a slow one, and a failover wastes a token of that many batches.
	window = 4
)

// visit is one leader's share of one round.
type visit struct {
	*Runner
	lanes lanes
}

// run works on a round until it ends, is suspended, or something fails.
func (r *Runner) run(ctx context.Context, round *catalog.Round) error {
	v := &visit{Runner: r}
	group, ctx := errgroup.WithContext(ctx)
	slots := wait.NewTurn(window)
	group.Go(func() error {
		var renewals collusion.Renewals
		previous := make(chan struct{})
		close(previous)
		for from, last := round.Cursor, false; !last && slots.Take(ctx) == nil; {
			if now := r.Catalog.View().Runnable(); now == nil || now.Number != round.Number {
				return nil
			}
			spend := &catalog.Spend{Round: round.Number, From: from, Stripes: batchStripes, Bytes: batchBytes}
			result, err := r.Catalog.ApplyHere(ctx, &catalog.Command{Spend: spend})
			if err != nil {
				return err
			}
			step.RoundSpent.Reach(r.Log)
			audits, span := prepare(result.Batch, &renewals), result.Batch.Span
			turn, committed := previous, make(chan struct{})
			group.Go(func() error {
				defer slots.Done()
				return v.batch(ctx, span, audits, turn, committed)
			})
			from, last, previous = span.Next, span.Last, committed
		}
		return nil
	})
	err := group.Wait()
	view := r.Catalog.View()
	if ended := view.Round(round.Number); ended != nil && ended.Finished != 0 {
		r.Finished(view.Report(ended, false))
	}
	return err
}

// batch audits some stripes, and commits the outcome when its turn has come.
func (v *visit) batch(ctx context.Context, span catalog.Span, audits []*audit, turn <-chan struct{}, committed chan<- struct{}) error {
	settle := &catalog.Settle{Span: span}
	settle.Traffic.Challenges = v.challenge(ctx, audits)
	step.RoundChallenged.Reach(v.Log)
	if err := v.judge(ctx, audits); err != nil {
		return err
	}
	var err error
	if settle.Renewed, err = v.renew(ctx, audits); err != nil {
		return err
	}
	for _, a := range audits {
		if a.due {
			settle.Traffic.Renewal += a.bytesRead
		} else {
			settle.Traffic.ReadBack += a.bytesRead
		}
		if outcomes := a.exceptional(); outcomes != nil {
			settle.Exceptions = append(settle.Exceptions, catalog.Judged{Stripe: a.stripe.ID, Outcomes: outcomes})
		}
	}
	select {
	case <-turn:
	case <-ctx.Done():
	}
	step.RoundJudged.Reach(v.Log)
	// If ctx has ended, the silences may be our own doing, and this commits nothing.
	if _, err := v.Catalog.ApplyHere(ctx, &catalog.Command{Settle: settle}); err != nil {
		return err
	}
	close(committed)
	return nil
}

// renewBytes is the size at which a list of new tokens is committed.
const renewBytes = 256 << 10

// renew commits the tokens that were minted, and counts the stripes that got them.
func (v *visit) renew(ctx context.Context, audits []*audit) (renewed int64, err error) {
	var lots []catalog.Lot
	size := 0
	for i, a := range audits {
		if a.minted != nil {
			lots = append(lots, catalog.Lot{Stripe: a.stripe.ID, Generation: a.stripe.Generation, Tokens: a.minted})
			size += len(a.minted)
		}
		if size >= renewBytes || size > 0 && i == len(audits)-1 {
			step.RenewalMinted.Reach(v.Log)
			result, err := v.Catalog.ApplyHere(ctx, &catalog.Command{Renew: &catalog.Renew{Lots: lots}})
			if err != nil {
				return renewed, err
			}
			renewed, lots, size = renewed+int64(result.Number), nil, 0
		}
	}
	return renewed, nil
}
