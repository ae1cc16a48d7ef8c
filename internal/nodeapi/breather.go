package nodeapi

import "time"

const (
	// Requests of fewer calls than crowd show no demand, and one of plenty gains
	// little from more.
	crowd, plenty = 4, 32
	longestPause  = 10 * time.Millisecond
	// lull is the quiet after which a crowd counts as gone.
	lull = 100 * time.Millisecond
)

// A breather spaces out a batcher's requests while they queue for a processor or a
// disk. A request costs both ends far more than one call in it, so fewer and fuller
// ones then serve everyone sooner. Time that even the quickest request takes is
// distance, which no pause helps.
type breather struct {
	usual, quickest time.Duration
	calls           float64 // in a request of late
}

// note takes the duration of a request.
func (b *breather) note(took time.Duration) {
	if b.usual == 0 {
		b.usual, b.quickest = took, took
	}
	took = min(took, b.quickest+longestPause) // one stall is no queue
	b.usual += (took - b.usual) / 8
	b.quickest = min(took, b.quickest+(took-b.quickest)/1024)
}

// pause is the time to leave after a request of that many calls. Each request asks once.
func (b *breather) pause(calls int) time.Duration {
	if b.calls += (float64(calls) - b.calls) / 4; b.calls < crowd {
		return 0
	}
	return min(3*max(b.usual-b.quickest, 0), longestPause)
}
