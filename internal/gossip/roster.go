package gossip

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"

	"github.com/hashicorp/memberlist"
)

const maxHints = 2048

// roster is the live processes. memberlist calls it under its own lock, so it
// never blocks.
type roster struct {
	self    string
	changed chan struct{}

	mu    sync.Mutex
	live  map[string]entry
	joins uint64
}

type entry struct {
	Hint
	joined uint64
}

func newRoster(self string) *roster {
	return &roster{self: self, changed: make(chan struct{}, 1), live: map[string]entry{}}
}

func (r *roster) hints() []Hint {
	r.mu.Lock()
	entries := slices.Collect(maps.Values(r.live))
	r.mu.Unlock()
	slices.SortFunc(entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(b.joined, a.joined))
	})
	hints := make([]Hint, len(entries))
	for i, e := range entries {
		hints[i] = e.Hint
	}
	return hints
}

func (r *roster) size() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.live)
}

// NotifyAlive keeps a bad claim out of memberlist, and so from spreading.
func (r *roster) NotifyAlive(n *memberlist.Node) error {
	if _, err := parseHint(n.Name, n.Meta); err != nil {
		return err
	}
	if len(n.Addr) != net.IPv4len && len(n.Addr) != net.IPv6len {
		return errors.New("not an IP address")
	}
	// One member with odd versions would make memberlist refuse every join.
	if n.PMin > memberlist.ProtocolVersionMin || n.PMax < memberlist.ProtocolVersionMax ||
		n.PCur != memberlist.ProtocolVersion2Compatible || n.DMin != 0 || n.DCur != 0 {
		return errors.New("other protocol versions")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, known := r.live[n.Name]; !known && n.Name != r.self && len(r.live) >= maxHints {
		return fmt.Errorf("more than %d members", maxHints)
	}
	return nil
}

func (r *roster) NotifyJoin(n *memberlist.Node) { r.NotifyUpdate(n) }

func (r *roster) NotifyUpdate(n *memberlist.Node) {
	h, err := parseHint(n.Name, n.Meta)
	if err != nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	e, known := r.live[n.Name]
	if !known {
		r.joins++
		e.joined = r.joins
	}
	e.Hint = h
	r.live[n.Name] = e
	r.signal()
}

func (r *roster) NotifyLeave(n *memberlist.Node) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.live, n.Name)
	r.signal()
}

func (r *roster) signal() {
	select {
	case r.changed <- struct{}{}:
	default:
	}
}
