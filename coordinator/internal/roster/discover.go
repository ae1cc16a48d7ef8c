package roster

import (
	"context"
	"sync"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/gossip"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

const (
	maxTrials   = 64 // hints that are tried at once
	maxDistrust = time.Minute
)

// trial is what became of a hint so far.
type trial struct {
	running bool
	after   time.Time
	delay   time.Duration
}

// Discover enrols the nodes that gossip tells of, once they show their
// certificates, and follows those that move. It is a duty of the leader.
func (r *Roster) Discover(ctx context.Context, g *gossip.Gossip) {
	var running sync.WaitGroup
	defer running.Wait()
	var mu sync.Mutex
	trials, slots := map[[2]string]*trial{}, wait.NewTurn(maxTrials)
	for {
		view, current := r.catalog.View(), map[[2]string]*trial{}
		for _, h := range g.Hints() {
			key := [2]string{h.Name, h.Address}
			if h.Kind != identity.Node || !r.wants(view, h) {
				continue
			}
			t := trials[key]
			if t == nil {
				t = &trial{delay: pingDown}
			}
			current[key] = t
			mu.Lock()
			due := !t.running && time.Now().After(t.after)
			t.running = t.running || due
			mu.Unlock()
			if !due || slots.Take(ctx) != nil {
				continue
			}
			running.Go(func() {
				defer slots.Done()
				r.try(ctx, h)
				mu.Lock()
				defer mu.Unlock()
				t.running, t.after, t.delay = false, time.Now().Add(t.delay), min(2*t.delay, maxDistrust)
			})
		}
		trials = current
		for n := range view.Members() {
			if s := r.State(n.ID); s.Up && s.Info.Zone != n.Zone && time.Since(s.Since) < maxDistrust {
				r.enrol(ctx, &catalog.Enrol{Name: n.Name, Address: n.Address, Zone: s.Info.Zone})
			}
		}
		if !wait.On(ctx, g.Changed(), pingDown) {
			return
		}
	}
}

// wants reports whether a hint is news: a proven address stands while it works,
// unless the node itself names the other.
func (r *Roster) wants(view *catalog.State, h gossip.Hint) bool {
	n, err := view.NodeNamed(h.Name)
	if err != nil {
		return !view.Revoked(h.Name)
	}
	s := r.State(n.ID)
	return n.Address != h.Address && s.Seen && (!s.Up || s.Info.Address == h.Address)
}

func (r *Roster) try(ctx context.Context, h gossip.Hint) {
	client := nodeapi.NewClient(r.id, h.Name, h.Address)
	defer client.Close()
	brief, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	if info, err := client.Ping(brief); err != nil {
		r.log.Debug("gossip names a node that does not answer", "node", h.Name, "address", h.Address, "error", err)
	} else if info.Address != h.Address {
		// Another node could relay the handshake, and then cut this one off at will.
		r.log.Warn("gossip gives a node an address that is not its own", "node", h.Name, "address", h.Address)
	} else {
		r.enrol(ctx, &catalog.Enrol{Name: h.Name, Address: h.Address, Zone: info.Zone})
	}
}

func (r *Roster) enrol(ctx context.Context, e *catalog.Enrol) {
	if _, err := r.catalog.ApplyHere(ctx, &catalog.Command{Enrol: e}); err == nil {
		r.log.Info("enrolled a node", "node", e.Name, "address", e.Address, "zone", e.Zone)
	} else if ctx.Err() == nil {
		r.log.Warn("cannot enrol a node", "node", e.Name, "error", err)
	}
}
