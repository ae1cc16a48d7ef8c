package demo

import (
	"fmt"
	"sync"

	"github.com/holdfast/holdfast/internal/nodeapi"
)

// witness remembers the points that nodes were sent, as a cheat would.
type witness struct {
	mu      sync.Mutex
	earlier map[uint64]bool
	recent  map[uint64]bool
}

func newWitness() *witness { return &witness{earlier: map[uint64]bool{}, recent: map[uint64]bool{}} }

func (w *witness) see(c nodeapi.Challenge) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.recent[c.Point] = true
}

// mark makes all points so far earlier ones.
func (w *witness) mark() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for point := range w.recent {
		w.earlier[point] = true
	}
	clear(w.recent)
}

// checkFresh fails unless a point for each token has come since the mark, and
// none of them had come before. It counts the points on both sides of the mark.
func (w *witness) checkFresh(tokens int64) (recent, earlier int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for point := range w.recent {
		if w.earlier[point] {
			return 0, 0, fmt.Errorf("the point %016x was sent again, so a token was used twice", point)
		}
	}
	if int64(len(w.recent)) != tokens {
		return 0, 0, fmt.Errorf("the report says that %d tokens were spent, but the nodes saw %d points", tokens, len(w.recent))
	}
	return len(w.recent), len(w.earlier), nil
}
