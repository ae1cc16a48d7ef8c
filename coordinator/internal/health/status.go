// Package health describes the cluster to people and to Prometheus: whether the
// data is safe, and what to do if not.
package health

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/coordinator/internal/rounds"
	"github.com/holdfast/holdfast/coordinator/internal/survey"
	"github.com/holdfast/holdfast/internal/api"
)

// A sum over more than fewStripes that took longer than quickScan is used again, so
// that however often it is asked for, it takes one part in scanShare of the time.
const (
	fewStripes = 50_000
	quickScan  = 50 * time.Millisecond
	scanShare  = 20
)

// Monitor is safe for concurrent use.
type Monitor struct {
	Cluster  string
	Settings clusterconfig.Settings
	Catalog  *consensus.Log
	Roster   *roster.Roster

	mu     sync.Mutex
	totals survey.Totals
	until  time.Time
}

// Survey looks at a view with the configured grace.
func (m *Monitor) Survey(view *catalog.State) *survey.Survey {
	return survey.Take(view, m.Roster.State, m.Settings.Repair.Grace)
}

func (m *Monitor) sum(s *survey.Survey) survey.Totals {
	m.mu.Lock()
	defer m.mu.Unlock()
	if started := time.Now(); started.After(m.until) {
		m.totals = s.Totals()
		if took := time.Since(started); took > quickScan && s.View.StripeCount() > fewStripes {
			m.until = time.Now().Add(scanShare * took)
		}
	}
	return m.totals
}

// Status describes a view. Unless led, no leader has vouched for it.
func (m *Monitor) Status(ctx context.Context, view *catalog.State, led bool) api.ClusterStatus {
	members := m.Catalog.Members(ctx)
	s, now := m.Survey(view), time.Now().UTC()
	totals := m.sum(s)
	status := api.ClusterStatus{
		Cluster: m.Cluster, Time: now, K: m.Settings.Stripe.K, M: m.Settings.Stripe.M,
		Stripes: int64(view.StripeCount()), TokenBytes: view.TokenBytes, CatalogBytes: view.Footprint(), CatalogLimit: m.Settings.Catalog.MaxSize,
		Coordinators: []api.Coordinator{}, Nodes: []api.Node{}, Redundancy: []api.Redundancy{}, Groups: []api.TrackedGroup{},
		Audit:       m.audit(view, totals, now),
		Repair:      api.RepairStatus{Queued: totals.Queued, Waiting: totals.Waiting, Halted: s.Halted(), Rebalancing: view.Rebalancing},
		Reclaim:     api.ReclaimStatus{Released: int64(view.ReleasedCount()), Unknown: view.LastSweep.Unknown, Halted: view.LastSweep.Halted},
		Reconciling: view.Reconciling, LastBackup: catalog.Time(view.LastBackup), BackupEvery: m.Settings.Backup.Every.Seconds(),
	}
	if led {
		status.Leader, _ = m.Catalog.Leader()
	}
	status.Objects, status.Bytes = view.Contents()
	for _, c := range members {
		member := api.Member{Name: c.Name, State: state(c.Up), Address: c.Address, ClockSkew: c.Skew.Seconds(), CertificateExpires: c.Probe.Expires.UTC()}
		status.Coordinators = append(status.Coordinators, api.Coordinator{Member: member, Voter: c.Voter, Joining: c.Up && !c.Probe.Whole || slices.Contains(view.Promotions, c.Name)})
	}
	for n := range view.Members() {
		status.Nodes = append(status.Nodes, m.node(view, n))
		status.StoredBytes += view.Load(n.ID).Bytes
	}
	slices.SortFunc(status.Nodes, func(a, b api.Node) int { return api.CompareNames(a.Name, b.Name) })
	for _, left := range slices.Backward(slices.Sorted(maps.Keys(totals.ByLeft))) {
		status.Redundancy = append(status.Redundancy, api.Redundancy{Left: left, Stripes: totals.ByLeft[left]})
	}
	for _, g := range view.Groups {
		status.Groups = append(status.Groups, api.TrackedGroup{Nodes: g.Nodes, Rounds: g.Rounds, FirstRound: g.First, LastRound: g.Last})
	}
	status.Health, status.Summary = summarize(&status, totals, m.Settings)
	status.Warnings = warnings(&status, m.Settings, catalog.Time(view.Founded))
	return status
}

func state(up bool) string {
	if up {
		return api.Alive
	}
	return api.Dead
}

func (m *Monitor) audit(view *catalog.State, totals survey.Totals, now time.Time) api.AuditStatus {
	every := m.Settings.Audit.Every
	a := api.AuditStatus{Every: every.Seconds(), Paused: view.Paused, OldestVerified: totals.OldestVerified}
	if every > 0 && !view.Paused {
		a.Next = rounds.Next(view, every, now)
	}
	// One late round is not yet a reason to worry. Times of verification are in
	// whole seconds.
	a.Overdue = every > 0 && !a.OldestVerified.IsZero() && now.Sub(a.OldestVerified) > 2*every+2*time.Second
	if round := view.Runnable(); round != nil {
		a.Running = new(view.Report(round, true))
	}
	if n := len(view.History); n > 0 {
		a.Last = new(view.Report(view.History[n-1], true))
	}
	return a
}

func (m *Monitor) node(view *catalog.State, n *catalog.Node) api.Node {
	seen, load := m.Roster.State(n.ID), view.Load(n.ID)
	node := api.Node{
		Member: api.Member{Name: n.Name, State: state(seen.Up), Address: n.Address, ClockSkew: seen.Skew.Seconds()},
		Zone:   n.Zone, Standing: n.Record.Standing.String(), Reason: n.Record.Reason, Draining: n.Draining || n.Retired,
		Chunks: load.Chunks, Damaged: load.Damaged, Bytes: load.Bytes,
		Free: seen.Info.Free, Capacity: seen.Info.Capacity, Trash: seen.Info.Trash,
	}
	if cert := seen.Info.Certificate; cert != nil {
		node.CertificateExpires = cert.NotAfter.UTC()
	}
	if !seen.Up {
		node.DownSince = seen.Since.UTC()
	}
	if seen.Error != nil {
		node.Error = seen.Error.Error()
	}
	return node
}

// Node describes one node with the evidence for its standing.
func (m *Monitor) Node(view *catalog.State, name string) (api.NodeRecord, error) {
	n, err := view.NodeNamed(name)
	if err != nil {
		return api.NodeRecord{}, err
	}
	record := api.NodeRecord{Node: m.node(view, n), Evidence: []api.Evidence{}}
	for _, e := range slices.Backward(n.Record.History) {
		record.Evidence = append(record.Evidence, api.Evidence{
			Round: e.Round, Time: time.Unix(e.Time, 0).UTC(), OK: e.OK, Wrong: e.Wrong, Missing: e.Missing, Dodged: e.Dodged, Away: e.Away, Group: e.Group,
		})
	}
	return record, nil
}
