// Package repair gives chunks new places: those that are damaged or absent, the
// stripes nearest to loss first, and those on nodes that are leaving or too full.
// An old chunk is released only once its successor has passed a challenge, and
// what cannot be rebuilt is left as it is.
package repair

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/leases"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/coordinator/internal/survey"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/api"
)

// maxErrors bounds the reasons in a report.
const maxErrors = 10

// Repairer works on the leader.
type Repairer struct {
	catalog  *consensus.Log
	roster   *roster.Roster
	mover    *transfer.Mover
	leases   *leases.Keeper
	settings clusterconfig.Repair
	log      *slog.Logger
	turn     wait.Turn // held for a pass
}

// New returns a repairer.
func New(c *consensus.Log, r *roster.Roster, m *transfer.Mover, k *leases.Keeper, settings clusterconfig.Repair, log *slog.Logger) *Repairer {
	return &Repairer{catalog: c, roster: r, mover: m, leases: k, settings: settings, log: log, turn: wait.NewTurn(1)}
}

func (r *Repairer) survey(grace time.Duration) *survey.Survey {
	return survey.Take(r.catalog.View(), r.roster.State, grace)
}

// job is some chunks of one stripe that need new places.
type job struct {
	stripe catalog.StripeID
	left   int
	// from has a bit for each position; to, unless 0, is the one place wanted.
	from uint64
	to   catalog.NodeID
}

// plan lists the jobs, the most urgent first. Stripes that may be beyond repair
// come last, so that they hold up no others.
func plan(s *survey.Survey, wanted func(*catalog.Stripe) bool) (jobs []job) {
	for st := range s.View.Stripes() {
		var from uint64
		for position := range st.Chunks {
			if s.Need(st, position) >= survey.Move {
				from |= 1 << position
			}
		}
		if from != 0 && wanted(st) {
			jobs = append(jobs, job{stripe: st.ID, left: s.Left(st), from: from})
		}
	}
	slices.SortStableFunc(jobs, func(a, b job) int { return cmp.Compare(uint(a.left), uint(b.left)) })
	return jobs
}

// Now mends all that is known to be damaged, even if automatic repair is off or
// halted. With noGrace it waits for no node.
func (r *Repairer) Now(ctx context.Context, noGrace bool) (api.RepairReport, error) {
	if err := r.turn.Take(ctx); err != nil {
		return api.RepairReport{}, err
	}
	defer r.turn.Done()
	grace := r.settings.Grace
	if noGrace {
		grace = 0
	}
	// A second pass tries other nodes, and takes damage that the first has found.
	var total, last api.RepairReport
	for range 3 {
		last = r.work(ctx, grace, plan(r.survey(grace), func(*catalog.Stripe) bool { return true }), 0, func(catalog.StripeID, error) {})
		total.Repaired, total.Bytes = total.Repaired+last.Repaired, total.Bytes+last.Bytes
		if last.Repaired == 0 && last.Failed == 0 {
			break
		}
	}
	after := r.survey(grace)
	total.Failed, total.Errors, total.Waiting = last.Failed, append([]string{}, last.Errors...), after.Totals().Waiting
	total.Lost = after.LostObjects(func(string) bool { return true }).Objects
	return total, context.Cause(ctx)
}

// work runs jobs in order, several at once, and starts none after limit, unless
// that is 0. It calls ended for one job at a time.
func (r *Repairer) work(ctx context.Context, grace time.Duration, jobs []job, limit time.Duration, ended func(catalog.StripeID, error)) (report api.RepairReport) {
	var mu sync.Mutex
	var running sync.WaitGroup
	started := time.Now()
	for _, j := range jobs {
		st := r.catalog.View().Stripe(j.stripe)
		if st == nil {
			continue
		}
		done, err := r.mover.Admit(ctx, st)
		if err != nil {
			break
		}
		running.Go(func() {
			defer done()
			moved, failed, err := r.mend(ctx, r.survey(grace), j)
			mu.Lock()
			defer mu.Unlock()
			report.Repaired, report.Failed = report.Repaired+int64(moved), report.Failed+int64(failed)
			report.Bytes += int64(moved) * st.ChunkSize()
			if err != nil && len(report.Errors) < maxErrors {
				report.Errors = append(report.Errors, describe(st, err))
			}
			ended(j.stripe, err)
		})
		if limit > 0 && time.Since(started) > limit {
			break
		}
	}
	running.Wait()
	return report
}

func describe(st *catalog.Stripe, err error) string {
	return slices.Collect(st.Names())[0] + ": " + err.Error()
}
