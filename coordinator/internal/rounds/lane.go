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
	turn       sync.Mutex
	challenges rest
	reads      [2]rest // by transfer.Manner
	// dodging says whether the node was up when it last left challenges open.
	dodging bool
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
	// untilBack ends the rest early when the node comes up. It is granted only a
	// few times, since a node can go down and up at will.
	untilBack bool
	grants    int
}

// after starts a rest for a request that was made at asked, and got nowhere.
func (r *rest) after(asked time.Time, down bool) {
	const negligible, maxGrants = 500 * time.Millisecond, 5
	wasted := time.Since(asked)
	if wasted < negligible {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.from, r.until = time.Now(), time.Now().Add(restFactor*wasted)
	if r.untilBack = down && r.grants < maxGrants; r.untilBack {
		r.grants++
	}
}

func (r *rest) active(node roster.State) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	back := r.untilBack && node.Up && node.Since.After(r.from)
	return time.Now().Before(r.until) && !back
}
