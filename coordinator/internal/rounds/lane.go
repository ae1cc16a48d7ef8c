package rounds

import (
	"sync"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
)

// restFactor keeps the time that a round loses to a stalled node under a fifth.
const restFactor = 4

// lane is a round's dealings with one node.
type lane struct {
	// turn admits one challenge at a time, so that its deadline covers no other.
	turn              sync.Mutex
	challenges, reads rest
}

type lanes struct {
	mu     sync.Mutex
	byNode map[catalog.NodeID]*lane
}

func (ls *lanes) of(node catalog.NodeID) *lane {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.byNode == nil {
		ls.byNode = map[catalog.NodeID]*lane{}
	}
	if ls.byNode[node] == nil {
		ls.byNode[node] = new(lane)
	}
	return ls.byNode[node]
}

// rest is a time in which a node that has just wasted ours is not asked.
type rest struct {
	mu          sync.Mutex
	from, until time.Time
}

// after starts a rest for a request that was made at asked, and got nowhere.
func (r *rest) after(asked time.Time) {
	if wasted := time.Since(asked); wasted > time.Second {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.from, r.until = time.Now(), time.Now().Add(restFactor*wasted)
	}
}

// active reports whether the rest goes on. A node that has come back ends it.
func (r *rest) active(node roster.State) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Now().Before(r.until) && (!node.Up || node.Since.Before(r.from))
}
