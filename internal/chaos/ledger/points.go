package ledger

import (
	"fmt"
	"slices"
	"time"

	"github.com/holdfast/holdfast/internal/nodeapi"
)

// repeatWindow is how far a request and its repeat may lie outside a freeze.
const repeatWindow = 5 * time.Second

type point struct {
	node  string
	value uint64
}

type sighting struct {
	at    time.Time
	chunk nodeapi.ChunkID
}

type repeat struct {
	point
	first, again sighting
}

type span struct{ from, to time.Time }

// See notes a challenge that has reached a node.
func (l *Ledger) See(at time.Time, node string, c nodeapi.Challenge) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p, now := point{node, c.Point}, sighting{at, c.ID}
	if first, seen := l.points[p]; seen {
		l.repeats = append(l.repeats, repeat{p, first, now})
	} else {
		l.points[p] = now
	}
}

// Barrier notes the death of a leader, whose points no successor may send.
func (l *Ledger) Barrier(at time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.barriers = append(l.barriers, at)
}

// Freeze notes that a coordinator stood still. On waking it may repeat its last
// request, although another leader has finished the round meanwhile.
func (l *Ledger) Freeze(from, to time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.freezes = append(l.freezes, span{from, to})
}

// Points counts the challenges that were seen.
func (l *Ledger) Points() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.points) + len(l.repeats)
}

// ReusedPoints describes the points that reached a node again: for another stripe,
// in another round, or from another leader. One leader may repeat a request within
// a round, as it must if it cannot tell whether the first arrived.
func (l *Ledger) ReusedPoints() (problems []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	barriers := slices.Clone(l.barriers)
	for _, r := range l.rounds {
		barriers = append(barriers, r.Finished)
	}
	for _, r := range l.repeats {
		apart := slices.ContainsFunc(barriers, func(t time.Time) bool { return r.first.at.Before(t) && t.Before(r.again.at) })
		woke := slices.ContainsFunc(l.freezes, func(s span) bool {
			return r.first.at.Sub(s.from).Abs() < repeatWindow && r.again.at.After(s.to) && r.again.at.Sub(s.to) < repeatWindow
		})
		if r.first.chunk.Stripe != r.again.chunk.Stripe || apart && !woke {
			problems = append(problems, fmt.Sprintf("%s saw the point %016x at %s for chunk %s, and %s later for chunk %s",
				r.node, r.value, r.first.at.UTC().Format("15:04:05.000"), r.first.chunk, r.again.at.Sub(r.first.at), r.again.chunk))
		}
	}
	return problems
}
