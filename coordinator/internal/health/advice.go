package health

import (
	"cmp"
	"fmt"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/survey"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

// staleBackup is the age at which a backup is old, where none is scheduled.
const staleBackup = 7 * 24 * time.Hour

func nodesThat(s *api.ClusterStatus, match func(api.Node) bool) (names []string) {
	for _, n := range s.Nodes {
		if match(n) {
			names = append(names, n.Name)
		}
	}
	return names
}

func down(n api.Node) bool { return n.State == api.Dead }

// full allows for the last bytes, which no chunk fits.
func full(n api.Node) bool { return n.Free <= min(n.Capacity/20, 64<<20) }

// takers counts the nodes that can be given chunks.
func takers(s *api.ClusterStatus) int {
	return len(nodesThat(s, func(n api.Node) bool {
		return !down(n) && !n.Draining && n.Standing != collusion.Excluded.String() && !full(n)
	}))
}

// catalogUsed is the share of the catalog's limit that is used, or 0 without a limit.
func catalogUsed(s *api.ClusterStatus) float64 {
	if s.CatalogLimit == 0 {
		return 0
	}
	return float64(s.CatalogBytes) / float64(s.CatalogLimit)
}

// summarize says in one line whether the data is safe, and what to do if not.
func summarize(s *api.ClusterStatus, t survey.Totals, settings clusterconfig.Settings) (api.Health, string) {
	of := func(n int64) string { return fmt.Sprintf("%d of %s", n, console.Count(s.Stripes, "stripe")) }
	dead := survey.Names(nodesThat(s, func(n api.Node) bool { return down(n) && n.Chunks > 0 }))
	var remedy string
	switch {
	case s.Repair.Halted != "":
		remedy = "Automatic repair has halted: " + s.Repair.Halted + "."
	case t.Queued == 0:
		remedy = fmt.Sprintf(`Bring back %s, or run "holdfast repair --now" to rebuild without waiting.`, dead)
	case takers(s) < s.K+s.M:
		remedy = `Too few nodes can take the chunks: bring one back, or add one with "holdfast nodes add".`
	case !settings.Repair.Auto:
		remedy = `Run "holdfast repair".`
	default:
		remedy = `Repair is under way; "holdfast repair" waits for it.`
	}
	switch {
	case s.Leader == "":
		return api.Unreachable, "Unavailable: the coordinators have no leader. Start most of them again; if they are gone for good, see \"holdfast recover --help\"."
	case t.Lost > 0:
		if dead != "" {
			dead = ", and bring back " + dead
		}
		return api.Damaged, fmt.Sprintf(`Data is damaged: too few sound chunks in %s. See "holdfast lost" for the objects%s.`, of(t.Lost), dead)
	case t.ByLeft[-1] > 0:
		return api.Unreachable, fmt.Sprintf("Unavailable: %s cannot be read now. Bring back %s.", of(t.ByLeft[-1]), cmp.Or(dead, "the nodes that fail their audits"))
	case s.Reconciling:
		return api.Degraded, "Data is not yet known to be safe: the restored catalog is being reconciled with the nodes. Start any that are down."
	case t.AtRisk > 0:
		return api.AtRisk, fmt.Sprintf("Data is at risk: no redundancy left in %s. %s", of(t.AtRisk), remedy)
	case t.Degraded > 0:
		return api.Degraded, fmt.Sprintf("Data is readable, with less than full redundancy in %s. %s", of(t.Degraded), remedy)
	case s.Stripes == 0:
		return api.Safe, "Data is safe: no bytes are stored yet."
	case t.ByLeft[0] > 0:
		return api.Safe, fmt.Sprintf("Data is safe so far: every chunk is in place, but %s were written without redundancy (m = 0).", of(t.ByLeft[0]))
	}
	return api.Safe, fmt.Sprintf("Data is safe: %s, %s, at full redundancy.", console.Count(s.Objects, "object"), console.Bytes(s.Bytes))
}

// warnings lists what needs an operator's attention, each with its remedy.
func warnings(s *api.ClusterStatus, settings clusterconfig.Settings, founded time.Time) []string {
	list := []string{}
	warn := func(when bool, format string, args ...any) {
		if when {
			list = append(list, fmt.Sprintf(format, args...))
		}
	}
	about := func(match func(api.Node) bool, format string) {
		names := nodesThat(s, match)
		warn(names != nil, format, survey.Names(names))
	}
	ago := func(t time.Time) time.Duration { return s.Time.Sub(t).Round(time.Second) }

	for _, c := range s.Coordinators {
		warn(c.State == api.Dead, `Coordinator %s is down: start it, or use "holdfast coordinators replace".`, c.Name)
	}
	about(down, `Nodes down: %s. Start them; their chunks are rebuilt elsewhere after repair.grace.`)
	about(func(n api.Node) bool { return n.Standing == collusion.Excluded.String() }, `Nodes excluded: %s. "holdfast nodes NAME" shows the evidence.`)
	about(func(n api.Node) bool { return n.Standing == collusion.Suspect.String() }, `Nodes suspect: %s. "holdfast nodes NAME" shows the evidence.`)
	about(func(n api.Node) bool { return !down(n) && full(n) }, `Nodes full: %s. Add nodes, or free space with "holdfast reclaim".`)
	warn(takers(s) < s.K+s.M, `Only %s can take chunks, and a full %d+%d stripe needs %d: see "holdfast nodes".`, console.Count(takers(s), "node"), s.K, s.M, s.K+s.M)
	warn(s.Reconciling, `The restored catalog is being reconciled with the nodes; rounds, repair and reclaiming wait. If a node is gone for good, run "holdfast repair --now".`)
	warn(s.Audit.Overdue, `Audits are overdue: a stripe was last verified %v ago. Run "holdfast audit", and see "holdfast rounds".`, ago(s.Audit.OldestVerified))
	warn(s.Audit.Paused, `Scheduled rounds are paused: "holdfast rounds resume" resumes them.`)
	warn(s.Reclaim.Halted != "", "Reclaiming has halted: %s.", s.Reclaim.Halted)
	warn(s.Reclaim.Unknown > 0, `The nodes hold %s from before a restore, which the catalog does not know. If no newer backup will turn up, run "holdfast reclaim --unknown".`, console.Count(s.Reclaim.Unknown, "chunk"))
	warn(catalogUsed(s) >= 0.9, "The catalog takes %s, and refuses new objects at %s: delete some, or raise catalog.max_size if the coordinators have the memory.",
		console.Bytes(s.CatalogBytes), console.Bytes(s.CatalogLimit))

	stale := staleBackup
	if every := settings.Backup.Every; every > 0 {
		stale = 2*every + 2*time.Second
	}
	if s.LastBackup.IsZero() {
		warn(s.Objects > 0 && (settings.Backup.Every == 0 || ago(founded) > stale), `There is no backup, so losing every coordinator loses everything: run "holdfast backup FILE".`)
	} else {
		warn(ago(s.LastBackup) > stale, `The last backup is %v old, and losing every coordinator loses all that was written since: run "holdfast backup FILE".`, ago(s.LastBackup))
	}
	return list
}

// Findings sums up a round that was not clean.
func Findings(r api.Report) string {
	var wrong, missing, silent, unverified int64
	var names []string
	for _, n := range r.Nodes {
		wrong, missing, silent, unverified = wrong+n.Wrong, missing+n.Missing, silent+n.Silent, unverified+n.Unverified
		if n.Wrong+n.Missing+n.Silent+n.Unverified > 0 {
			names = append(names, n.Name)
		}
	}
	return fmt.Sprintf("holdfast round %d found %d wrong, %d missing, %d silent and %d unverified chunks on %s.", r.Round, wrong, missing, silent, unverified, survey.Names(names))
}
