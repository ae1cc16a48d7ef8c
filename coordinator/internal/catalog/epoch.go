package catalog

import "time"

// Lead is every leader's first entry. The very first one founds the catalog.
//
// Epochs come from the clock, so that a catalog that is founded or restored a
// second time under the same keys takes no earlier chunk for its own orphan.
type Lead struct{}

func (*Lead) apply(s *State, r *Result) error {
	if s.Epoch == 0 {
		s.Epoch, s.Founded, s.Scheduled = max(1, seconds(r.Time)), r.Time, r.Time
	}
	return nil
}

// NewEpoch readies a catalog that may be out of date to lead a cluster again.
// Any of its tokens may have been spent, any lease used and any chunk moved.
func (s *State) NewEpoch(now time.Time) {
	s.Epoch = max(s.Epoch+1, seconds(now.UnixNano()))
	// Revisions are indexes, and those that were given out since must not recur.
	s.Index = max(s.Index+1, uint64(now.UnixMicro()))
	s.Reconciling = true
	s.Leases, s.Queue, s.Promotions = nil, nil, nil
	for st := range s.View().Stripes() {
		s.editStripe(st, func(st *Stripe) { st.Tokens, st.Generation = "", st.Generation+1 })
	}
}

// Restored reports whether the catalog has ever started a new epoch.
func (s *State) Restored() bool { return s.Epoch != max(1, seconds(s.Founded)) }

// Reconciled lets rounds, repair and reclaiming go on after a restore.
type Reconciled struct{}

func (*Reconciled) apply(s *State, _ *Result) error {
	s.Reconciling = false
	return nil
}

// NoteBackup records the time of a backup.
type NoteBackup struct{}

func (*NoteBackup) apply(s *State, r *Result) error {
	s.LastBackup = r.Time
	return nil
}
