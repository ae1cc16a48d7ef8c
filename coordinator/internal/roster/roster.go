// Package roster keeps in touch with the nodes. It knows a node as up only from
// its own pings, at an address where the node has shown its certificate; gossip
// merely suggests addresses to try.
package roster

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

const (
	pingEvery   = time.Second
	pingDown    = 250 * time.Millisecond // between pings of a node that is down
	pingTimeout = 3 * time.Second
	// slowFor is how long a node that held up a transfer is used last.
	slowFor = 30 * time.Second
)

// Roster is one coordinator's view of the nodes.
type Roster struct {
	id      *identity.Identity
	catalog *consensus.Log
	log     *slog.Logger
	changed wait.Signal
	pulse   pulse

	mu    sync.RWMutex
	peers map[catalog.NodeID]*peer
	grew  time.Time // when a node was last seen for the first time
}

type peer struct {
	address string
	client  *nodeapi.Client
	state   State
}

// State is what this coordinator has seen of a node.
type State struct {
	Up bool
	// Since is when it came up or went down, or when this coordinator began to
	// watch it.
	Since time.Time
	// Seen is false until the first ping has ended, either way.
	Seen bool
	// Error is why its last ping failed.
	Error error
	// Info is from its last answer, and Skew is its clock less ours.
	Info nodeapi.Info
	Skew time.Duration

	slowUntil time.Time
}

// Slow reports whether the node has held up or failed a transfer lately.
func (s State) Slow() bool { return time.Now().Before(s.slowUntil) }

// New returns a roster, which knows nothing until Run is called.
func New(id *identity.Identity, c *consensus.Log, log *slog.Logger) *Roster {
	return &Roster{id: id, catalog: c, log: log, peers: map[catalog.NodeID]*peer{}, grew: time.Now()}
}

// Run pings every node in the catalog until ctx ends.
func (r *Roster) Run(ctx context.Context) {
	var watchers sync.WaitGroup
	defer watchers.Wait()
	watchers.Go(func() { r.pulse.run(ctx) })
	for watched := 0; ; {
		for _, n := range r.catalog.View().Nodes[watched:] {
			watchers.Go(func() { r.watch(ctx, n.ID) })
			watched++
		}
		if !wait.For(ctx, 50*time.Millisecond) {
			return
		}
	}
}

func (r *Roster) watch(ctx context.Context, id catalog.NodeID) {
	defer func() { r.Client(id).Close() }()
	for view := r.catalog.View(); !view.Gone(view.Node(id)); view = r.catalog.View() {
		pause := pingDown
		if r.Ping(ctx, id) {
			pause = pingEvery
		}
		if !wait.For(ctx, pause) {
			return
		}
	}
}

// peer returns the record of a node, with a client for its current address.
func (r *Roster) peer(id catalog.NodeID) (*peer, *nodeapi.Client) {
	n := r.catalog.View().Node(id)
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.peers[id]
	if p == nil {
		p = &peer{state: State{Since: time.Now()}}
		r.peers[id], r.grew = p, time.Now()
	}
	if p.address != n.Address {
		if p.client != nil {
			p.client.Close()
		}
		p.address, p.client = n.Address, nodeapi.NewClient(r.id, n.Name, n.Address)
	}
	return p, p.client
}

// Client talks to a node.
func (r *Roster) Client(id catalog.NodeID) *nodeapi.Client {
	_, client := r.peer(id)
	return client
}

// Name is a node's name.
func (r *Roster) Name(id catalog.NodeID) string { return r.catalog.View().Node(id).Name }

// State returns what is known of a node.
func (r *Roster) State(id catalog.NodeID) State {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if p := r.peers[id]; p != nil {
		return p.state
	}
	return State{Since: time.Now()}
}

// Up reports whether a node answered its last ping.
func (r *Roster) Up(id catalog.NodeID) bool { return r.State(id).Up }

// Ping asks a node now, notes the outcome, and reports whether it answered.
func (r *Roster) Ping(ctx context.Context, id catalog.NodeID) bool {
	p, client := r.peer(id)
	asked := time.Now()
	brief, cancel := context.WithTimeout(ctx, pingTimeout)
	info, err := client.Ping(brief)
	cancel()
	if err != nil && (ctx.Err() != nil || r.StalledSince(asked)) {
		return false
	}

	r.mu.Lock()
	old, up := p.state, err == nil
	stale := old.Seen && old.Since.After(asked) // a later ping has been noted
	if !stale {
		if up != old.Up {
			p.state.Since, p.state.slowUntil = time.Now(), time.Time{}
		}
		if p.state.Up, p.state.Seen, p.state.Error = up, true, err; up {
			p.state.Info, p.state.Skew = info, time.Until(info.Time)
		}
	}
	r.mu.Unlock()
	if stale || old.Seen && up == old.Up {
		return up
	}
	r.changed.Raise()
	if up {
		r.log.Info("a node is up", "node", r.Name(id))
	} else {
		r.log.Warn("a node is down", "node", r.Name(id), "error", err)
	}
	return up
}

// Shun notes that a node has held up or failed a transfer. It is no verdict.
func (r *Roster) Shun(id catalog.NodeID) {
	p, _ := r.peer(id)
	r.mu.Lock()
	defer r.mu.Unlock()
	p.state.slowUntil = time.Now().Add(slowFor)
}

// Changed returns a channel that is closed when a node next comes up or goes down.
func (r *Roster) Changed() <-chan struct{} { return r.changed.Next() }

// Forming reports whether nodes are still being found, as after a start.
func (r *Roster) Forming() bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return time.Since(r.grew) < pingTimeout
}

// StalledSince reports whether this process has stood still since a time, so
// that a missed deadline says nothing about a node.
func (r *Roster) StalledSince(t time.Time) bool { return r.pulse.stalledSince(t) }
