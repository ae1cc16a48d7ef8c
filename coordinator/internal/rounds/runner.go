// Package rounds runs audit rounds on the leader. For each batch it commits the
// spending of tokens, challenges all nodes at once, judges their answers, reads
// back what that cannot settle, and commits the verdicts with the cursor.
package rounds

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/api"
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
		case round != nil && !r.awaitsNodes(view, round):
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
	return slices.ContainsFunc(view.Queue, func(round *catalog.Round) bool { return round.Scheduled })
}

// awaitsNodes holds a round back just after a start, while nodes are still coming up.
func (r *Runner) awaitsNodes(view *catalog.State, round *catalog.Round) bool {
	for n := range view.Members() {
		if s := r.Roster.State(n.ID); !s.Up && (round.Scheduled || !s.Seen) && r.Roster.Forming() {
			return true
		}
	}
	return false
}
