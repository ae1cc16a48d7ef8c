package api

import (
	"cmp"
	"strings"
	"time"
)

// The routes that describe the cluster.
var (
	Status = Route[StatusRequest, ClusterStatus]{"status"}
	// NodeDetail gives a node's standing with its evidence.
	NodeDetail = Route[Name, NodeRecord]{"nodes/stat"}
	// Lost lists the objects with a stripe that has fewer than k sound chunks.
	Lost = Route[None, LostObjects]{"objects/lost"}
	// Digest hashes the answering coordinator's own copy of the catalog.
	Digest = Route[None, CatalogDigest]{"catalog/digest"}
)

// StatusRequest asks for the cluster's state.
type StatusRequest struct {
	// Stale accepts a coordinator's own view when it can reach no leader.
	Stale bool `json:"stale,omitempty"`
}

// Health is the short answer to "is my data safe?".
type Health string

// The grades of health, best first.
const (
	Safe        Health = "safe"        // every stripe has its full redundancy
	Degraded    Health = "degraded"    // all is readable, with less to spare
	AtRisk      Health = "at-risk"     // one more failure would lose a stripe
	Unreachable Health = "unavailable" // no leader, or too many nodes down to read some stripe
	Damaged     Health = "damaged"     // some stripe has fewer than k sound chunks
)

// The states of a member.
const (
	Alive = "alive"
	Dead  = "dead"
)

// ClusterStatus is the state of the cluster.
type ClusterStatus struct {
	Health Health `json:"health"`
	// Summary is one sentence: whether the data is safe, and what to do if not.
	Summary string `json:"summary"`
	// Warnings are sentences too, each with its remedy.
	Warnings []string  `json:"warnings"`
	Cluster  string    `json:"cluster"`
	Time     time.Time `json:"time"`
	// Leader is empty if there is none; the rest may then be out of date.
	Leader       string        `json:"leader"`
	Coordinators []Coordinator `json:"coordinators"`
	Nodes        []Node        `json:"nodes"`

	// K and M shape new stripes.
	K           int   `json:"k"`
	M           int   `json:"m"`
	Objects     int64 `json:"objects"`
	Stripes     int64 `json:"stripes"`
	Bytes       int64 `json:"bytes"`
	StoredBytes int64 `json:"stored_bytes"`
	TokenBytes  int64 `json:"token_bytes"`
	// CatalogBytes is what counts towards CatalogLimit, which is catalog.max_size.
	CatalogBytes int64 `json:"catalog_bytes"`
	CatalogLimit int64 `json:"catalog_limit"`
	// Redundancy counts stripes by the chunks that they can spare, most first.
	Redundancy []Redundancy `json:"redundancy"`

	Audit   AuditStatus    `json:"audit"`
	Repair  RepairStatus   `json:"repair"`
	Reclaim ReclaimStatus  `json:"reclaim"`
	Groups  []TrackedGroup `json:"groups"`
	// Reconciling is set from a restore until the nodes' inventories are read.
	Reconciling bool      `json:"reconciling"`
	LastBackup  time.Time `json:"last_backup,omitzero"`
	// BackupEvery is 0 if no backups are scheduled.
	BackupEvery float64 `json:"backup_every_seconds"`
}

// Redundancy counts the stripes that have Left chunks more than they need.
// Left is -1 for all that cannot be read now.
type Redundancy struct {
	Left    int   `json:"left"`
	Stripes int64 `json:"stripes"`
}

// Member is what coordinators and nodes have in common.
type Member struct {
	Name    string `json:"name"`
	State   string `json:"state"`
	Address string `json:"address"`
	// ClockSkew is its clock less that of the answering coordinator.
	ClockSkew          float64   `json:"clock_skew_seconds"`
	CertificateExpires time.Time `json:"certificate_expires,omitzero"`
}

// Coordinator describes a member of the Raft group.
type Coordinator struct {
	Member
	Voter bool `json:"voter"`
	// Joining is set until it has caught up with the log.
	Joining bool `json:"joining,omitempty"`
}

// Node describes a node. Free, Capacity and Trash are its own claims.
type Node struct {
	Member
	Zone      string    `json:"zone,omitempty"`
	DownSince time.Time `json:"down_since,omitzero"`
	// Error is why the node counts as down.
	Error string `json:"error,omitempty"`
	// Standing is "good", "suspect" or "excluded", for the given Reason.
	Standing string `json:"standing"`
	Reason   string `json:"reason,omitempty"`
	Draining bool   `json:"draining,omitempty"`
	Chunks   int64  `json:"chunks"`
	Damaged  int64  `json:"damaged"`
	Bytes    int64  `json:"bytes"`
	Free     int64  `json:"free"`
	Capacity int64  `json:"capacity"`
	Trash    int64  `json:"trash"`
}

// NodeRecord is a node with the evidence for its standing, newest first.
type NodeRecord struct {
	Node
	Evidence []Evidence `json:"evidence"`
}

// Evidence is what one round, and the reads before it, showed of one node.
type Evidence struct {
	Round uint64    `json:"round"`
	Time  time.Time `json:"time"`
	OK    int       `json:"ok"`
	// Wrong and Missing count only damage that was new.
	Wrong   int `json:"wrong"`
	Missing int `json:"missing"`
	// Dodged chunks went unanswered while the node was up, Away while down.
	Dodged int      `json:"dodged"`
	Away   int      `json:"away"`
	Group  []string `json:"group,omitempty"`
}

// TrackedGroup is a group with the rounds that showed it.
type TrackedGroup struct {
	Nodes      []string `json:"nodes"`
	Rounds     int      `json:"rounds"`
	FirstRound uint64   `json:"first_round"`
	LastRound  uint64   `json:"last_round"`
}

// AuditStatus describes the schedule of rounds.
type AuditStatus struct {
	// Every is 0 if no rounds are scheduled.
	Every  float64   `json:"every_seconds"`
	Paused bool      `json:"paused"`
	Next   time.Time `json:"next,omitzero"`
	// OldestVerified is when the least recently verified stripe was verified.
	OldestVerified time.Time `json:"oldest_verified,omitzero"`
	Overdue        bool      `json:"overdue"`
	// Running and Last come without findings.
	Running *Report `json:"running,omitempty"`
	Last    *Report `json:"last,omitempty"`
}

// RepairStatus describes the repair queue.
type RepairStatus struct {
	// Queued chunks are due for a new place; Waiting ones are on nodes that
	// are down and still within their grace.
	Queued  int64 `json:"queued"`
	Waiting int64 `json:"waiting"`
	// Halted says why automatic repair has stopped, if it has.
	Halted      string `json:"halted,omitempty"`
	Rebalancing bool   `json:"rebalancing"`
}

// ReclaimStatus describes the freeing of space.
type ReclaimStatus struct {
	// Released chunks have yet to reach their nodes' trash.
	Released int64 `json:"released"`
	// Unknown chunks are of another epoch, and stay until an operator decides.
	Unknown int64 `json:"unknown"`
	// Halted says why the last sweep left orphans alone, if it did.
	Halted string `json:"halted,omitempty"`
}

// LostObjects names objects that are beyond repair.
type LostObjects struct {
	Objects []string `json:"objects"`
	// Omitted counts those past the first 100,000.
	Omitted int `json:"omitted"`
}

// CatalogDigest is equal on coordinators that have applied the same entries.
type CatalogDigest struct {
	Index  uint64 `json:"index"`
	SHA256 string `json:"sha256"`
}

// CompareNames orders members' names so that n2 comes before n10.
func CompareNames(a, b string) int {
	const digits = "0123456789"
	return cmp.Or(cmp.Compare(strings.TrimRight(a, digits), strings.TrimRight(b, digits)), cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}
