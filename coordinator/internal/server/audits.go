package server

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

const (
	// pollWait is how long a question about a running round waits for its end.
	pollWait = time.Second
	// reconcileWait is how long a request waits for a restored catalog.
	reconcileWait = 25 * time.Second
)

// until returns the first view for which done holds, or the latest after limit.
func (s *server) until(c *call, limit time.Duration, done func(*catalog.State) bool) (*catalog.State, error) {
	changed := s.Catalog.Changed()
	view, err := s.read(c)
	for deadline := time.Now().Add(limit); err == nil && !done(view) && time.Now().Before(deadline); {
		if !wait.On(c, changed, time.Until(deadline)) {
			return nil, c.Err()
		}
		changed, view = s.Catalog.Changed(), s.Catalog.View()
	}
	return view, err
}

// reconciled waits until a restored catalog knows where its chunks are.
func (s *server) reconciled(c *call) (*catalog.State, error) {
	view, err := s.until(c, reconcileWait, func(view *catalog.State) bool { return !view.Reconciling })
	if err == nil && view.Reconciling {
		err = api.Conflict.Errorf(`the restored catalog is still being reconciled with the nodes; start those that are down, or if they are gone run "holdfast repair --now"`)
	}
	return view, err
}

// report hides from a caller the names in buckets that it may not use.
func (c *call) report(view *catalog.State, round *catalog.Round, brief bool) api.Report {
	report := view.Report(round, brief)
	c.hide(&report)
	return report
}

func (c *call) hide(report *api.Report) {
	if report == nil || c.unlimited() == nil {
		return
	}
	if report.Prefix != "" && !c.sees(report.Prefix) {
		report.Prefix = "(another bucket)"
	}
	for i, f := range report.Findings {
		report.Findings[i].Objects = slices.DeleteFunc(slices.Clone(f.Objects), func(name string) bool { return !c.sees(name) })
	}
}

func (s *server) startRound(c *call, r api.Name) (api.RoundRequest, error) {
	err := c.unlimited()
	if r.Name != "" {
		err = c.within(r.Name, api.CheckPrefix(r.Name))
	}
	if err != nil {
		return api.RoundRequest{}, err
	}
	view, err := s.reconciled(c)
	// A mistyped prefix must not pass for a clean audit.
	if err == nil && r.Name != "" {
		err = view.CheckCovered(r.Name)
	}
	result, err := s.write(c, catalog.Command{QueueRound: &catalog.QueueRound{Prefix: r.Name}}, err)
	return api.RoundRequest{Round: result.Number}, err
}

func (s *server) auditRoutes() {
	handle(s, api.StartRound, identity.Admin, s.startRound)
	handle(s, api.Round, identity.Read, func(c *call, r api.RoundRequest) (api.Report, error) {
		view, err := s.until(c, pollWait, func(view *catalog.State) bool {
			round := view.Round(r.Round)
			return round == nil || round.Finished != 0
		})
		if err != nil {
			return api.Report{}, err
		}
		round := view.Round(r.Round)
		if round == nil {
			return api.Report{}, api.NotFound.Errorf("round %d is neither queued nor in the history", r.Round)
		}
		return c.report(view, round, round.Finished == 0), nil
	})
	handle(s, api.Rounds, identity.Read, func(c *call, r api.RoundsRequest) ([]api.Report, error) {
		view, err := s.read(c)
		if err != nil {
			return nil, err
		}
		reports := []api.Report{}
		for _, round := range slices.Backward(view.History) {
			if reports = append(reports, c.report(view, round, r.Brief)); len(reports) == r.Limit {
				break
			}
		}
		return reports, nil
	})
	handle(s, api.Pause, identity.Admin, func(c *call, r api.PauseRequest) (api.None, error) {
		return s.do(c, catalog.Command{Pause: &catalog.Pause{Paused: r.Paused}}, c.unlimited())
	})

	handle(s, api.Status, identity.Read, func(c *call, r api.StatusRequest) (api.ClusterStatus, error) {
		view, err := s.read(c)
		led := err == nil
		if !led && !r.Stale {
			return api.ClusterStatus{}, err
		} else if !led {
			view = s.Catalog.View()
		}
		status := s.Monitor.Status(c, view, led)
		c.hide(status.Audit.Running)
		c.hide(status.Audit.Last)
		return status, nil
	})
	handle(s, api.NodeDetail, identity.Read, func(c *call, r api.Name) (api.NodeRecord, error) {
		view, err := s.read(c)
		if err != nil {
			return api.NodeRecord{}, err
		}
		return s.Monitor.Node(view, r.Name)
	})
	handle(s, api.Lost, identity.Read, func(c *call, _ api.None) (api.LostObjects, error) {
		view, err := s.read(c)
		if err != nil {
			return api.LostObjects{}, err
		}
		return s.Monitor.Survey(view).LostObjects(c.sees), nil
	})
	handle(s, api.Digest, identity.Admin, func(c *call, _ api.None) (api.CatalogDigest, error) {
		view, err := s.read(c, c.unlimited())
		if err != nil {
			return api.CatalogDigest{}, err
		}
		sum := sha256.New()
		err = view.Snapshot(sum)
		return api.CatalogDigest{Index: view.Index, SHA256: hex.EncodeToString(sum.Sum(nil))}, err
	})
}
