// Package rounds runs audit rounds on the leader. For each batch it commits the
// spending of tokens, challenges all nodes at once, judges their answers, reads
// back what that cannot settle, and commits the verdicts with the cursor.
package rounds

import (
	"context"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/api"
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

// Runner works through the catalog's queue of rounds.
type Runner struct {
	Catalog *consensus.Log
	Roster  *roster.Roster
	Mover   *transfer.Mover
	// Every is the time between scheduled rounds, or 0 for none.
	Every time.Duration
	// Finished gets the report of each round that ends here.
	Finished func(api.Report)
	Log      *slog.Logger
}

// Next returns when the next scheduled round is due. A last one that lies in the
// future means that a clock has jumped, which must not put the next one off.
func Next(view *catalog.State, every time.Duration, now time.Time) time.Time {
	last := catalog.Time(view.Scheduled)
	if last.After(now.Add(every)) {
		return now
	}
	return last.Add(every)
}

// Run is a duty of the leader.
func (r *Runner) Run(ctx context.Context) {
	for wait.For(ctx, 5*time.Millisecond) {
		changed, view := r.Catalog.Changed(), r.Catalog.View()
		round, now := view.Runnable(), time.Now()
		var err error
		switch {
		case r.Every > 0 && !view.Paused && !scheduled(view) && !Next(view, r.Every, now).After(now):
			_, err = r.Catalog.ApplyHere(ctx, &catalog.Command{QueueRound: &catalog.QueueRound{Scheduled: true}})
		case round != nil && r.settled(view, round):
			err = r.run(ctx, round)
		default:
			wait.On(ctx, changed, 100*time.Millisecond)
		}
		if err != nil && wait.For(ctx, time.Second) {
			r.Log.Warn("a round was interrupted, and goes on from its cursor", "error", err)
		}
	}
}

func scheduled(view *catalog.State) bool {
	for _, round := range view.Queue {
		if round.Scheduled {
			return true
		}
	}
	return false
}

// settled holds a round back just after a start, while nodes are still coming up.
func (r *Runner) settled(view *catalog.State, round *catalog.Round) bool {
	for n := range view.Members() {
		if s := r.Roster.State(n.ID); !s.Up && (round.Scheduled || !s.Seen) && r.Roster.Forming() {
			return false
		}
	}
	return true
}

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
