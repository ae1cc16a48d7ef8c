package reclaim

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/survey"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// Sweep compares every node's inventory with the catalog, trashes the orphans,
// and purges the trash that is old enough.
func (r *Reclaimer) Sweep(ctx context.Context, request api.ReclaimRequest) (api.ReclaimReport, error) {
	report := api.ReclaimReport{Skipped: []string{}}
	if err := r.turn.Take(ctx); err != nil {
		return report, err
	}
	defer r.turn.Done()
	var mu sync.Mutex
	var halted []string
	r.eachNode(ctx, func(ctx context.Context, n *catalog.Node) {
		released := r.trashReleased(ctx, n)
		if r.catalog.View().Gone(n) {
			return
		}
		part, err := r.sweepNode(ctx, n, request)
		mu.Lock()
		defer mu.Unlock()
		report.Trashed += released + part.Trashed
		report.Revived, report.Unknown = report.Revived+part.Revived, report.Unknown+part.Unknown
		if part.Halted != "" {
			halted = append(halted, part.Halted)
		}
		if err != nil {
			report.Skipped = append(report.Skipped, n.Name)
			r.log.Debug("cannot sweep a node", "node", n.Name, "error", err)
		}
	})
	slices.SortFunc(report.Skipped, api.CompareNames)
	if slices.SortFunc(halted, api.CompareNames); halted != nil {
		report.Halted = fmt.Sprintf(`most chunks on %s belong to no object; if failed uploads explain that, run "holdfast reclaim --force"`, survey.Names(halted))
		r.log.Error("reclaiming has halted before a mass deletion", "reason", report.Halted)
	}
	if swept := (catalog.Swept{Unknown: report.Unknown, Halted: report.Halted}); swept != r.catalog.View().LastSweep {
		_, err := r.catalog.ApplyHere(ctx, &catalog.Command{Swept: &swept})
		return report, err
	}
	return report, context.Cause(ctx)
}

// sweepNode sets Halted to the node's name if it left its orphans alone.
func (r *Reclaimer) sweepNode(ctx context.Context, n *catalog.Node, request api.ReclaimRequest) (part api.ReclaimReport, err error) {
	inv, err := r.take(ctx, n, func(nodeapi.ChunkID) {})
	if err != nil {
		return part, err
	}
	client := r.roster.Client(n.ID)
	if err := mark(ctx, client.Untrash, inv.revive); err != nil {
		return part, err
	}
	part.Revived, part.Unknown = int64(len(inv.revive)), inv.unknownCount
	if err := r.adopt(ctx, inv, func(st *catalog.Stripe, position int) bool { return needsStandIn(st, position, n, r.roster.Up) }); err != nil {
		return part, err
	}
	if inv.mass() && !request.Force {
		part.Halted = n.Name
		return part, nil
	}

	doomed, spared := inv.orphans, inv.unknownCount
	if request.Unknown {
		doomed, spared = append(doomed, inv.unknown...), spared-int64(len(inv.unknown))
	}
	// Only a leader that still is one may judge by its catalog.
	if _, err := r.catalog.Read(ctx); err != nil {
		return part, err
	}
	if err := mark(ctx, client.Trash, doomed); err != nil {
		return part, err
	}
	part.Trashed, part.Unknown = int64(len(doomed)), spared
	if inv.guarded {
		return part, nil
	}
	keep := r.settings.Trash
	if request.EmptyTrash {
		keep = 0
	}
	return part, client.Purge(ctx, keep)
}
