package gossip

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"

	"github.com/hashicorp/memberlist"

	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/identity"
)

const (
	maxHints = 2048

	// A process is known to memberlist as NAME~SUFFIX. The rest of its hint is
	// the metadata: format, the kind's first letter, Free in 8 bytes, Address.
	suffixMark = "~"
	suffixLen  = 12
	metaFormat = 1
	metaHeader = 10
)

// Hint is what some holder of the gossip key claims about a member.
type Hint struct {
	Name    string
	Kind    identity.Kind
	Address string // the member's TLS address
	Free    int64  // bytes
}

func (h Hint) check() error {
	if err := identity.CheckName(h.Name); err != nil {
		return err
	}
	if h.Kind != identity.Coordinator && h.Kind != identity.Node {
		return fmt.Errorf("%s: expected a coordinator or a node, found %q", h.Name, h.Kind)
	}
	if err := hostport.CheckDial(h.Address); err != nil {
		return fmt.Errorf("%s: address %.80q: %w", h.Name, h.Address, err)
	}
	if h.Free < 0 {
		return fmt.Errorf("%s: free space is negative", h.Name)
	}
	return nil
}

func (h Hint) meta() []byte {
	return append(binary.BigEndian.AppendUint64([]byte{metaFormat, h.Kind[0]}, uint64(h.Free)), h.Address...)
}

func parseHint(process string, meta []byte) (Hint, error) {
	name, suffix, _ := strings.Cut(process, suffixMark)
	switch {
	case len(suffix) != suffixLen || identity.CheckName(suffix) != nil:
		return Hint{}, errors.New("not the name of a holdfast process")
	case len(meta) > 0 && meta[0] != metaFormat:
		return Hint{}, fmt.Errorf("hint format %d, and this holdfast reads format %d", meta[0], metaFormat)
	case len(meta) < metaHeader:
		return Hint{}, errors.New("the hint is cut short")
	}
	h := Hint{Name: name, Free: int64(binary.BigEndian.Uint64(meta[2:])), Address: string(meta[metaHeader:])}
	for _, kind := range []identity.Kind{identity.Coordinator, identity.Node} {
		if meta[1] == kind[0] {
			h.Kind = kind
		}
	}
	return h, h.check()
}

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
