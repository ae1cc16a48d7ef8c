// Package reclaim frees the space of chunks that nothing uses, and finds the
// chunks that a restored catalog has lost track of.
//
// Nothing is deleted at once. A chunk goes to its node's trash, and the trash is
// purged only after a sweep of that node has taken back all that is live.
package reclaim

import (
	"context"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/api"
)

const (
	lookEvery = time.Second
	// firstSweep is how soon a new leader sweeps, so that failovers cannot put
	// sweeps off for good.
	firstSweep  = time.Minute
	callTimeout = time.Minute
	// nodeTimeout ends the visit to a node that trickles or never stops.
	nodeTimeout = 10 * time.Minute
	nodesAtOnce = 8
)

// Reclaimer works on the leader.
type Reclaimer struct {
	catalog  *consensus.Log
	roster   *roster.Roster
	mover    *transfer.Mover
	settings clusterconfig.Reclaim
	log      *slog.Logger
	// turn keeps trashing, adopting and purging apart.
	turn wait.Turn
}

// New returns a reclaimer.
func New(c *consensus.Log, r *roster.Roster, m *transfer.Mover, settings clusterconfig.Reclaim, log *slog.Logger) *Reclaimer {
	return &Reclaimer{catalog: c, roster: r, mover: m, settings: settings, log: log, turn: wait.NewTurn(1)}
}

// Run is a duty of the leader.
func (r *Reclaimer) Run(ctx context.Context) {
	started := time.Now()
	due, heard, idle := started.Add(min(firstSweep, r.settings.Every)), map[string]bool{}, idleUploads{}
	for wait.For(ctx, lookEvery) {
		view := r.catalog.View()
		var err error
		switch {
		case view.Reconciling:
			err = r.Reconcile(ctx, time.Since(started) > discoveryWait, false)
		case time.Now().After(due) || r.mayHoldStandIns(view, heard):
			for n := range view.Members() {
				heard[n.Name] = r.roster.Up(n.ID)
			}
			_, err = r.Sweep(ctx, api.ReclaimRequest{})
			due, idle = time.Now().Add(r.settings.Every), r.expireUploads(ctx, idle)
		case view.ReleasedCount() > 0 && r.turn.Take(ctx) == nil:
			r.eachNode(ctx, func(ctx context.Context, n *catalog.Node) { r.trashReleased(ctx, n) })
			r.turn.Done()
		}
		if err != nil && ctx.Err() == nil {
			r.log.Warn("a sweep of the nodes failed", "error", err)
		}
	}
}

// mayHoldStandIns reports whether, in a restored cluster that misses chunks, a node
// has turned up that the last sweep did not hear.
func (r *Reclaimer) mayHoldStandIns(view *catalog.State, heard map[string]bool) bool {
	missed, arrived := false, false
	for n := range view.Members() {
		load, up := view.Load(n.ID), r.roster.Up(n.ID)
		missed, arrived = missed || load.Damaged > 0 || load.Chunks > 0 && !up, arrived || up && !heard[n.Name]
	}
	return missed && arrived && view.Restored() && !r.roster.Forming()
}

// eachNode visits several nodes at once, and gives none more than nodeTimeout.
func (r *Reclaimer) eachNode(ctx context.Context, visit func(context.Context, *catalog.Node)) {
	var visits errgroup.Group
	visits.SetLimit(nodesAtOnce)
	for _, n := range r.catalog.View().Nodes {
		visits.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, nodeTimeout)
			defer cancel()
			visit(ctx, n)
			return nil
		})
	}
	_ = visits.Wait() // no visit returns an error
}
