package catalog

import (
	"slices"

	"github.com/holdfast/holdfast/internal/api"
)

// Lease covers chunks that are being written and are not yet in the catalog.
type Lease struct {
	ID uint32
	// Renewed is the index of the entry that last showed its holder alive.
	Renewed uint64
}

// Leased reports whether a lease is open.
func (s *State) Leased(epoch, id uint32) bool {
	return epoch == s.Epoch && slices.ContainsFunc(s.Leases, func(l Lease) bool { return l.ID == id })
}

func errLeaseEnded() error {
	return api.Unavailable.Errorf("the write's lease ended before it was committed, so nothing was stored")
}

// OpenLease starts a lease, whose id is the result's Number.
type OpenLease struct{}

func (*OpenLease) apply(s *State, r *Result) error {
	s.LastLease++
	s.Leases = with(s.Leases, len(s.Leases), Lease{s.LastLease, r.Index})
	r.Number = uint64(s.LastLease)
	return nil
}

// KeepLeases renews some leases and ends others. An ended lease never reopens.
type KeepLeases struct{ Renew, End []uint32 }

func (c *KeepLeases) apply(s *State, r *Result) error {
	var open []Lease
	for _, l := range s.Leases {
		if slices.Contains(c.Renew, l.ID) {
			l.Renewed = r.Index
		}
		if !slices.Contains(c.End, l.ID) {
			open = append(open, l)
		}
	}
	s.Leases = open
	return nil
}
