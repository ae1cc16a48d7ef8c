package nodeapi

import "time"

const (
	// A request of fewer calls than crowd shows no demand, and one of plenty gains
	// little from more.
	crowd, plenty = 4, 32
	longestPause  = 10 * time.Millisecond
)

// A breather spaces out a batcher's requests while they queue for a processor or a
// disk. A request costs both ends far more than one call in it, so fewer and fuller
// ones then serve everyone sooner. Time that even the quickest request takes is
// distance, which no pause helps.
type breather struct{ usual, quickest time.Duration }

// note takes the duration of a request.
func (b *breather) note(took time.Duration) {
	if b.usual == 0 {
		b.usual, b.quickest = took, took
	}
	took = min(took, b.quickest+longestPause) // one stall is no queue
	b.usual += (took - b.usual) / 8
	b.quickest = min(took, b.quickest+(took-b.quickest)/1024)
}

// pause is the time to leave after a request of that many calls.
func (b *breather) pause(calls int) time.Duration {
	if calls < crowd {
		return 0
	}
	return min(2*max(b.usual-b.quickest, 0), longestPause)
}
