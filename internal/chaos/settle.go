package chaos

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/console"
)

// pollsPerRound is how often settle looks at the status before it audits again.
const pollsPerRound = 10

// settle waits until the cluster has mended itself, so that the next fault finds
// the full redundancy. Its only help is to audit, and to pardon nodes.
func (r *run) settle(ctx context.Context) error {
	err := r.await(ctx, recovery, "full redundancy", func(ctx context.Context) error {
		if err := r.allRunning(); err != nil {
			return err
		}
		report, err := r.audit(ctx)
		if err != nil {
			return err
		}
		if err := r.review(ctx); err != nil {
			return err
		}
		for poll := 1; ; poll++ {
			status, err := ask(ctx, r, api.Status, api.StatusRequest{})
			if err != nil {
				return err
			}
			switch err := ledger.Whole(status); {
			case err == nil && report.Clean():
				return nil
			case err == nil:
				return fmt.Errorf("round %d has %s", report.Round, console.Count(len(report.Findings), "finding"))
			case poll == pollsPerRound || sleep(ctx, pollEvery) != nil:
				return fmt.Errorf("%w (%s)", err, status.Summary)
			}
		}
	})
	if err != nil {
		return err
	}
	// Under the workload the coordinators are not always at one entry.
	if err := r.sameCatalog(ctx); errors.As(err, new(violation)) {
		return err
	}
	return r.collect(ctx)
}

func (r *run) allRunning() error {
	for _, name := range slices.Concat(r.coordinators, r.nodes) {
		if r.cluster.Pid(name) == 0 {
			return recovery.failf("%s has exited by itself: %s", name, r.lastWords(name))
		}
	}
	return nil
}

// lastWords is the line of a member's log that best explains its end.
func (r *run) lastWords(name string) string {
	lines := strings.Split(strings.TrimSpace(r.cluster.LogTail(name)), "\n")
	if i := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, "panic:") }); i >= 0 {
		return lines[i]
	}
	return lines[len(lines)-1]
}

// review checks each node's record against the ledger, and clears it.
func (r *run) review(ctx context.Context) error {
	for _, node := range r.nodes {
		record, err := ask(ctx, r, api.NodeDetail, api.Name{Name: node})
		if err != nil {
			return err
		}
		// A read that met the previous episode's fault may be counted in this one.
		since := r.episodeStarts[0]
		if since.IsZero() {
			since = r.started
		}
		if problems := r.ledger.FalseEvidence(record, since); problems != nil {
			r.count(func(result *Result) { result.FalseAccusations += len(problems) })
			return verdicts.failf("%s", problems[0])
		}
		if slices.ContainsFunc(record.Evidence, func(e api.Evidence) bool { return e.Wrong+e.Missing+e.Dodged > 0 }) {
			if _, err := ask(ctx, r, api.Pardon, api.Name{Name: node}); err != nil {
				return err
			}
		}
	}
	return nil
}

// collect gives the ledger the latest rounds, the scheduled ones too.
func (r *run) collect(ctx context.Context) error {
	reports, err := ask(ctx, r, api.Rounds, api.RoundsRequest{})
	r.ledger.Report(reports...)
	return err
}

// finish checks the cluster once the workload has stopped.
func (r *run) finish(ctx context.Context) error {
	if err := r.settle(ctx); err != nil {
		return err
	}
	err := r.await(ctx, recovery, "the orphans to go", func(ctx context.Context) error {
		catalog, err := r.catalog(ctx)
		if err != nil {
			return err
		}
		disks, err := r.disks(ctx)
		if err != nil {
			return err
		}
		return disks.Match(catalog)
	})
	if err != nil {
		return err
	}
	// With the trash gone, only live chunks can serve the reads.
	if err := r.sweep(ctx, api.ReclaimRequest{EmptyTrash: true}); err != nil {
		return err
	}
	if err := r.mustRead(ctx); err != nil {
		return err
	}
	if err := r.await(ctx, recovery, "equal catalogs", r.sameCatalog); err != nil {
		return err
	}
	if err := r.collect(ctx); err != nil {
		return err
	}
	return r.allRunning()
}

func (r *run) sweep(ctx context.Context, request api.ReclaimRequest) error {
	return r.await(ctx, recovery, "a sweep of all nodes", func(ctx context.Context) error {
		report, err := ask(ctx, r, api.Reclaim, request)
		if err == nil && len(report.Skipped) > 0 {
			err = fmt.Errorf("it skipped %s", list(report.Skipped))
		}
		return err
	})
}

// expectNamed audits until each of the chunks has been named or has gone. One
// that passes a round fails the third check.
func (s *scene) expectNamed(ctx context.Context, open []ledger.Chunk) error {
	named, gone := 0, []ledger.Chunk{}
	s.count(func(result *Result) { result.ChunksDamaged += len(open) })
	err := s.await(ctx, verdicts, "a verdict on the damage", func(ctx context.Context) error {
		n, err := s.auditOf(ctx, open)
		if err != nil {
			return err
		}
		if named, gone, open = named+len(n.Named), append(gone, n.Gone...), n.Open; len(open) > 0 {
			return fmt.Errorf("%s is silent or unverified", open[0])
		}
		return nil
	})
	if err == nil && len(gone) > 0 {
		// Another round may have come first, and set off their repair.
		err = s.collect(ctx)
		unnamed := s.ledger.Unnamed(gone)
		named, gone = named+len(gone)-len(unnamed), unnamed
	}
	s.count(func(result *Result) {
		result.ChunksNamed, result.ChunksGone = result.ChunksNamed+named, result.ChunksGone+len(gone)
	})
	if err == nil {
		s.say("%s named, %d repaired or deleted first", console.Count(named, "chunk"), len(gone))
	}
	return err
}

// auditOf runs a round in which none of the chunks may pass.
func (s *scene) auditOf(ctx context.Context, chunks []ledger.Chunk) (ledger.Naming, error) {
	report, err := s.audit(ctx)
	if err != nil {
		return ledger.Naming{}, err
	}
	after, err := s.catalog(ctx)
	if err != nil {
		return ledger.Naming{}, err
	}
	n := ledger.Name(chunks, report, after)
	if len(n.Passed) > 0 {
		return n, verdicts.failf("round %d passed %s despite the fault %s", report.Round, n.Passed[0], s.name)
	}
	return n, nil
}

// expectLost fails the first check unless the cluster reports just these objects.
func (s *scene) expectLost(ctx context.Context, names []string) error {
	lost, err := ask(ctx, s.run, api.Lost, api.None{})
	if err != nil {
		return err
	}
	if slices.Sort(names); !slices.Equal(lost.Objects, names) {
		return durability.failf("after the fault %s the cluster reports %q as lost, and the truth is %q", s.name, lost.Objects, names)
	}
	s.count(func(result *Result) { result.ExcusedLosses += len(names) })
	if len(names) > 0 {
		s.say("reported as lost, rightly: %s", list(names))
	}
	return nil
}
