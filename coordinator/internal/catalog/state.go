// Package catalog is the replicated state machine: objects, stripes with their
// tokens, nodes, leases and rounds.
//
// It is deterministic, since time and randomness arrive inside commands. No
// record is ever changed in place, so View gives a consistent picture at the
// cost of a few pointers, and readers and snapshots never hold up a write.
// Field names and tags are a stored format: see docs/formats.md.
package catalog

import (
	"slices"

	"github.com/tidwall/btree"
)

// State is the catalog after some entry of the log. Only the goroutine that
// calls Apply may use the original; all others use a View.
type State struct {
	Meta
	Totals

	buckets     *btree.BTreeG[*Bucket]
	objects     shelf[struct{}]
	stripes     shelf[stripeNote]
	uploads     *btree.BTreeG[*Upload]
	parts       *btree.BTreeG[*Part]
	released    *btree.BTreeG[*Release]
	credentials *btree.BTreeG[*Credential]
	keys        *btree.BTreeG[*AccessKey]
	requests    shelf[struct{}]

	// These are derived from the above, and are not in a snapshot.
	byDigest shelf[struct{}]
	byAge    shelf[struct{}]
	loads    []Load
}

// Meta is the part of the catalog that is small enough to keep in one record.
// Its slices are replaced, never edited. Times are Unix nanoseconds.
type Meta struct {
	// Index is that of the last entry applied.
	Index uint64
	// Epoch changes with every restore, and is part of each chunk's id.
	Epoch   uint32
	Founded int64
	// Reconciling is set from a restore until moved chunks have been adopted.
	Reconciling bool

	// Nodes is indexed by NodeID less one.
	Nodes       []*Node
	Rebalancing bool
	// Promotions are coordinators that get a vote once they have caught up.
	Promotions []string

	Leases    []Lease
	LastLease uint32
	LastSweep Swept

	// Queue holds the unfinished rounds and History the finished, oldest first.
	Queue, History []*Round
	LastRound      uint64
	// Scheduled is when the last scheduled round was queued.
	Scheduled int64
	Paused    bool
	Groups    []TrackedGroup

	LastBackup int64
	// Forgotten is the index of the newest request that is no longer remembered.
	Forgotten uint64
}

// Totals are sums over the records.
type Totals struct {
	TokenBytes int64
	// Holes counts the positions that were never written, and Doubles those that
	// share a node with an earlier one.
	Holes, Doubles int64
	// footprints are those of the stripes, objects, uploads and parts.
	footprints int64
}

// New returns an empty catalog.
func New() *State {
	return &State{
		buckets:     newTree(func(a, b *Bucket) bool { return a.Name < b.Name }),
		objects:     newShelf[struct{}](objectPage),
		stripes:     newShelf[stripeNote](stripePage),
		uploads:     newTree(func(a, b *Upload) bool { return a.Name < b.Name || a.Name == b.Name && a.ID < b.ID }),
		parts:       newTree(func(a, b *Part) bool { return a.Upload < b.Upload || a.Upload == b.Upload && a.Number < b.Number }),
		released:    newTree(func(a, b *Release) bool { return a.compare(b) < 0 }),
		credentials: newTree(func(a, b *Credential) bool { return a.Name < b.Name }),
		keys:        newTree(func(a, b *AccessKey) bool { return a.ID < b.ID }),
		requests:    newShelf[struct{}](requestPage),
		byDigest:    newShelf[struct{}](objectPage),
		byAge:       newShelf[struct{}](requestPage),
	}
}

func newTree[T any](less func(a, b T) bool) *btree.BTreeG[T] {
	return btree.NewBTreeGOptions(less, btree.Options{NoLocks: true, Degree: 16})
}

// View returns a copy that later commands leave as it is. Any number of
// goroutines may read it.
func (s *State) View() *State {
	return &State{
		Meta: s.Meta, Totals: s.Totals, loads: slices.Clone(s.loads),
		buckets: s.buckets.Copy(), objects: s.objects.view(), stripes: s.stripes.view(),
		uploads: s.uploads.Copy(), parts: s.parts.Copy(), released: s.released.Copy(),
		credentials: s.credentials.Copy(), keys: s.keys.Copy(), requests: s.requests.view(),
		byDigest: s.byDigest.view(), byAge: s.byAge.view(),
	}
}

// with returns a new slice in which element i is v; i may be one past the end.
func with[T any](list []T, i int, v T) []T {
	list = slices.Clone(list)
	if i == len(list) {
		return append(list, v)
	}
	list[i] = v
	return list
}

// without returns a new slice that lacks element i.
func without[T any](list []T, i int) []T { return slices.Concat(list[:i], list[i+1:]) }
