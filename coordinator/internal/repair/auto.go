package repair

import (
	"context"
	"slices"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/survey"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/api"
)

const (
	lookEvery = time.Second
	// replanAfter ends an automatic pass, so that new damage gets its turn.
	replanAfter = 20 * time.Second
	maxBackoff  = time.Hour
)

// backoffs space out the attempts at stripes that keep failing.
type backoffs map[catalog.StripeID]backoff

type backoff struct {
	until time.Time
	delay time.Duration
}

// note records how an attempt has ended.
func (b backoffs) note(id catalog.StripeID, err error) {
	if err == nil {
		delete(b, id)
		return
	}
	delay := min(maxBackoff, max(lookEvery, 2*b[id].delay))
	b[id] = backoff{time.Now().Add(delay), delay}
}

// auto is what one leader's automatic passes remember.
type auto struct {
	*Repairer
	failed backoffs
	halted string
	// nodes and nodesChanged tell of changes since the last pass.
	nodes        []*catalog.Node
	nodesChanged <-chan struct{}
	// rebalanced is the bytes moved by the last whole pass of a rebalancing.
	rebalanced int64
}

// Run repairs, drains and rebalances by itself. It is a duty of the leader.
func (r *Repairer) Run(ctx context.Context) {
	a := auto{Repairer: r, failed: backoffs{}, nodes: r.catalog.View().Nodes, nodesChanged: r.roster.Changed()}
	for pause := lookEvery; wait.For(ctx, pause) && r.turn.Take(ctx) == nil; r.turn.Done() {
		// Looking at every stripe may take a tenth of the time at most.
		pause = max(lookEvery, 10*a.pass(ctx))
	}
}

// pass does what is due, for up to replanAfter, and says how long it took to plan.
func (a *auto) pass(ctx context.Context) (planning time.Duration) {
	s, started := a.survey(a.settings.Grace), time.Now()
	if a.nodesHaveChanged(s.View) {
		clear(a.failed)
	}
	if s.View.Reconciling || a.roster.Forming() || a.halts(s) {
		return 0
	}
	var jobs []job
	if s.Quiet() {
		clear(a.failed)
	} else {
		jobs = plan(s, func(st *catalog.Stripe) bool {
			return (a.settings.Auto || drained(s.View, st)) && started.After(a.failed[st.ID].until)
		})
	}
	rebalancing := len(jobs) == 0 && s.View.Rebalancing
	if rebalancing {
		jobs = a.balance(s.View)
	}
	planning = time.Since(started)

	report := a.work(ctx, a.settings.Grace, jobs, replanAfter, a.failed.note)
	if len(jobs) > 0 && ctx.Err() == nil {
		a.log.Info("moved chunks", "moved", report.Repaired, "bytes", report.Bytes, "failed", report.Failed, "errors", report.Errors)
	}
	if rebalancing && a.evenEnough(report, time.Since(started) < replanAfter) {
		_, _ = a.catalog.ApplyHere(ctx, &catalog.Command{Rebalance: &catalog.Rebalance{Done: true}}) // or next time
	}
	return planning
}

// nodesHaveChanged reports whether, since the last call, a node has come up, gone
// down, joined, or begun or ceased to leave.
func (a *auto) nodesHaveChanged(view *catalog.State) (changed bool) {
	select {
	case <-a.nodesChanged:
		a.nodesChanged, changed = a.roster.Changed(), true
	default:
		changed = !slices.EqualFunc(a.nodes, view.Nodes, func(a, b *catalog.Node) bool { return a.Leaving() == b.Leaving() })
	}
	a.nodes = view.Nodes
	return changed
}

// halts reports whether repair is halted, and logs each new reason.
func (a *auto) halts(s *survey.Survey) bool {
	why := s.Halted()
	if why != "" && why != a.halted {
		a.log.Error("automatic repair has halted", "reason", why)
	}
	a.halted = why
	return why != ""
}

// evenEnough reports whether a pass ends the rebalancing. Writes keep unbalancing the
// nodes a little, so whole passes go on only while they get shorter.
func (a *auto) evenEnough(report api.RepairReport, whole bool) bool {
	even := report.Repaired == 0 || whole && a.rebalanced > 0 && 2*report.Bytes > a.rebalanced
	if a.rebalanced = 0; whole && !even {
		a.rebalanced = report.Bytes
	}
	return even
}

// drained reports whether an operator has asked to empty one of a stripe's nodes.
func drained(view *catalog.State, st *catalog.Stripe) bool {
	return slices.ContainsFunc(st.Chunks, func(c catalog.Chunk) bool {
		return !c.Hole() && (view.Node(c.Node).Draining || view.Node(c.Node).Retired)
	})
}
