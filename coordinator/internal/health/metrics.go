package health

import (
	"context"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/internal/api"
)

// Describe declares nothing, since the set of nodes changes.
func (*Monitor) Describe(chan<- *prometheus.Desc) {}

// gauges sends the samples of one scrape.
type gauges chan<- prometheus.Metric

// set sends one sample. The names of its labels come first, then their values.
func (g gauges) set(name, help string, value float64, label ...string) {
	half := len(label) / 2
	desc := prometheus.NewDesc("holdfast_"+name, help, label[:half], nil)
	g <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, label[half:]...)
}

func one(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func unix(t time.Time) float64 { return float64(max(0, t.Unix())) }

// Collect exports the status. Only the leader describes the cluster, so that each
// series has one source. Labels are members' names or come from small fixed sets.
func (m *Monitor) Collect(out chan<- prometheus.Metric) {
	g, view := gauges(out), m.Catalog.View()
	leader, _ := m.Catalog.Leader()
	g.set("coordinator_is_leader", "Whether this coordinator leads.", one(m.Catalog.Leading()))
	g.set("coordinator_has_leader", "Whether this coordinator knows a leader.", one(leader != ""))
	g.set("coordinator_applied_index", "The last entry of the log that it has applied.", float64(view.Index))
	if !m.Catalog.Leading() {
		return
	}
	s := m.Status(context.Background(), view, true)
	for _, h := range []api.Health{api.Safe, api.Degraded, api.AtRisk, api.Unreachable, api.Damaged} {
		g.set("health", "Whether the cluster is in this state.", one(s.Health == h), "state", string(h))
	}
	g.set("objects", "Objects in the catalog.", float64(s.Objects))
	g.set("object_bytes", "The size of all objects.", float64(s.Bytes))
	g.set("stored_bytes", "The size of all chunks.", float64(s.StoredBytes))
	g.set("token_bytes", "The size of all unspent tokens.", float64(s.TokenBytes))
	g.set("catalog_bytes", "The catalog's size in memory, with room for its tokens to grow.", float64(s.CatalogBytes))
	g.set("catalog_used_ratio", "That as a share of catalog.max_size.", catalogUsed(&s))
	for _, r := range s.Redundancy {
		g.set("stripes", "Stripes by the chunks that they can spare; -1 is unreadable.", float64(r.Stripes), "left", strconv.Itoa(r.Left))
	}
	g.set("repair_queued_chunks", "Chunks that are due for a new place.", float64(s.Repair.Queued))
	g.set("repair_halted", "Whether automatic repair has halted.", one(s.Repair.Halted != ""))
	g.set("reclaim_halted", "Whether reclaiming has halted.", one(s.Reclaim.Halted != ""))
	g.set("audit_paused", "Whether scheduled rounds are paused.", one(s.Audit.Paused))
	g.set("audit_overdue", "Whether some stripe has gone unverified for two periods.", one(s.Audit.Overdue))
	g.set("oldest_verified_timestamp_seconds", "When the least recently verified stripe was verified.", unix(s.Audit.OldestVerified))
	g.set("last_backup_timestamp_seconds", "When the last backup was taken, or 0.", unix(s.LastBackup))
	g.members(s)
	if last := s.Audit.Last; last != nil {
		g.round(last)
	}
}

func (g gauges) members(s api.ClusterStatus) {
	member := func(m api.Member, kind string) {
		g.set("member_up", "Whether the member answers the leader.", one(m.State == api.Alive), "kind", "member", kind, m.Name)
		if !m.CertificateExpires.IsZero() {
			g.set("certificate_expiry_timestamp_seconds", "When the member's certificate expires.", unix(m.CertificateExpires), "kind", "member", kind, m.Name)
		}
	}
	for _, c := range s.Coordinators {
		member(c.Member, "coordinator")
	}
	for _, n := range s.Nodes {
		member(n.Member, "node")
		for _, standing := range []collusion.Standing{collusion.Good, collusion.Suspect, collusion.Excluded} {
			g.set("standing", "Whether the node has this standing.", one(n.Standing == standing.String()), "node", "standing", n.Name, standing.String())
		}
		g.set("placed_chunks", "Chunks that the catalog has on the node.", float64(n.Chunks), "node", n.Name)
		g.set("damaged_chunks", "Those of them that are known to be damaged.", float64(n.Damaged), "node", n.Name)
		g.set("claimed_free_bytes", "The free space that the node claims.", float64(n.Free), "node", n.Name)
		g.set("claimed_capacity_bytes", "The capacity that the node claims.", float64(n.Capacity), "node", n.Name)
	}
}

func (g gauges) round(r *api.Report) {
	g.set("last_round_timestamp_seconds", "When the last round ended.", unix(r.Finished))
	g.set("last_round_duration_seconds", "How long it took.", r.Finished.Sub(r.Started).Seconds())
	g.set("last_round_checked_bytes", "The bytes that it checked.", float64(r.BytesChecked))
	g.set("last_round_transferred_bytes", "Its traffic, with read-back and renewals.", float64(r.BytesTransferred))
	g.set("last_round_groups", "The groups of nodes that were wrong together in it.", float64(len(r.Groups)))
	for _, n := range r.Nodes {
		for verdict, count := range map[collusion.Verdict]int64{
			collusion.OK: n.OK, collusion.Wrong: n.Wrong, collusion.Missing: n.Missing, collusion.Silent: n.Silent, collusion.Unverified: n.Unverified,
		} {
			g.set("last_round_chunks", "The node's chunks in it, by verdict.", float64(count), "node", "verdict", n.Name, verdict.String())
		}
	}
}
