package survey

import (
	"math"
	"slices"
	"time"

	"github.com/holdfast/holdfast/internal/api"
)

// maxLost bounds the names in a list of lost objects.
const maxLost = 100_000

// Totals sums up all stripes.
type Totals struct {
	// ByLeft counts stripes by Left, with all that are below zero at -1.
	ByLeft map[int]int64
	// Degraded stripes have less than their full redundancy; AtRisk ones have
	// used it all up.
	Degraded, AtRisk, Lost int64
	// Queued and Waiting count chunks.
	Queued, Waiting int64
	OldestVerified  time.Time
}

// Totals looks at every stripe.
func (s *Survey) Totals() Totals {
	t, oldest := Totals{ByLeft: map[int]int64{}}, uint32(math.MaxUint32)
	for st := range s.View.Stripes() {
		oldest = min(oldest, st.Verified)
		left := s.Left(st)
		t.ByLeft[max(left, -1)]++
		if left < int(st.Shape.Layout.M) {
			t.Degraded++
			if left == 0 {
				t.AtRisk++
			} else if left < 0 && s.Lost(st) {
				t.Lost++
			}
		}
		for position := range st.Chunks {
			switch s.Need(st, position) {
			case Waiting:
				t.Waiting++
			case Move, Rebuild:
				t.Queued++
			}
		}
	}
	if s.View.StripeCount() > 0 {
		t.OldestVerified = time.Unix(int64(oldest), 0).UTC()
	}
	return t
}

// LostObjects names the objects that have a lost stripe, of those that show allows.
func (s *Survey) LostObjects(show func(name string) bool) api.LostObjects {
	names := []string{}
	for st := range s.View.Stripes() {
		if s.Lost(st) {
			names = slices.AppendSeq(names, st.Names())
		}
	}
	slices.Sort(names)
	names = slices.DeleteFunc(slices.Compact(names), func(name string) bool { return !show(name) })
	return api.LostObjects{Objects: names[:min(len(names), maxLost)], Omitted: max(0, len(names)-maxLost)}
}
