// Package gossip lets members find each other, over encrypted memberlist.
//
// Every node holds the key, so what arrives is a hint and proves nothing: only
// a certificate shown at the hinted address does. Hints are checked for form
// and bounded in number. Each process gossips under a name with a random
// suffix, so that no one can take a member's name ahead of it, and a member can
// come back at once from another address.
package gossip

import (
	"context"
	"crypto/rand"
	"fmt"
	"log"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/holdfast/holdfast/internal/identity"
)

const (
	gossipInterval = 50 * time.Millisecond
	leaveTimeout   = 3 * gossipInterval
	streamTimeout  = 5 * time.Second

	firstRejoin     = 50 * time.Millisecond
	rejoinInterval  = 2 * time.Second
	rejoinPerMember = 100 * time.Millisecond // keeps a seed's joins at ten a second
)

// Config describes one member's gossip.
type Config struct {
	Self      Hint
	Listen    string // port 0 picks a free one
	Advertise string // "" is Listen; a host name is resolved once
	Seeds     []string
	Key       []byte
	Log       *slog.Logger
}

// Gossip is a running member. It is safe for concurrent use.
type Gossip struct {
	list      *memberlist.Memberlist
	transport *transport
	roster    *roster
	own       announcer
	log       *slog.Logger
	stop      context.CancelFunc
	joiners   sync.WaitGroup

	mu     sync.Mutex // orders SetFree and Close
	closed bool
}

// Start listens, and joins the seeds in the background for as long as it runs.
func Start(c Config) (*Gossip, error) {
	c.Self.Free = max(c.Self.Free, 0)
	if err := c.Self.check(); err != nil {
		return nil, fmt.Errorf("gossip: %w", err)
	}
	// Given no key, memberlist would gossip in the clear.
	if len(c.Key) != identity.KeySize {
		return nil, fmt.Errorf("gossip: expected a key of %d bytes, found %d", identity.KeySize, len(c.Key))
	}
	name := c.Self.Name + suffixMark + rand.Text()[:suffixLen]
	g := &Gossip{roster: newRoster(name), log: c.Log}
	if g.log == nil {
		g.log = slog.New(slog.DiscardHandler)
	}
	g.own.hint.Store(&c.Self)
	ctx, stop := context.WithCancel(context.Background())
	g.stop = stop

	m := memberlist.DefaultLANConfig()
	m.Name, m.SecretKey = name, c.Key
	m.Delegate, m.Alive, m.Events = &g.own, g.roster, g.roster
	m.Logger = log.New(debugWriter{g.log, ctx.Done()}, "", 0)
	m.GossipInterval, m.TCPTimeout = gossipInterval, streamTimeout
	m.DeadNodeReclaimTime = time.Nanosecond
	m.EnableCompression = false // the screen refuses it
	var err error
	if g.transport, err = listen(ctx, c, g.log, m.Logger); err == nil {
		m.Transport = g.transport
		m.AdvertiseAddr, m.AdvertisePort = g.transport.advertised.Addr().String(), int(g.transport.advertised.Port())
		if g.list, err = memberlist.Create(m); err != nil {
			stop()
			_ = g.transport.Shutdown() // the first error is the cause
		}
	}
	if err != nil {
		stop()
		return nil, fmt.Errorf("gossip: %w", err)
	}
	for _, seed := range c.Seeds {
		g.joiners.Go(func() { g.rejoin(ctx, seed) })
	}
	return g, nil
}

// Address returns the advertised address, which others can use as a seed.
func (g *Gossip) Address() string { return g.transport.advertised.String() }

// Hints returns the live members, this one too, sorted by name. A name may come
// several times, the one that was heard of last coming first.
func (g *Gossip) Hints() []Hint { return g.roster.hints() }

// Changed receives after Hints has changed. Signals coalesce, so it is for one
// reader.
func (g *Gossip) Changed() <-chan struct{} { return g.roster.changed }

// SetFree announces this member's free space, and does not wait for it to spread.
func (g *Gossip) SetFree(free int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	hint := *g.own.hint.Load()
	if free = max(free, 0); g.closed || free == hint.Free {
		return
	}
	hint.Free = free
	g.own.hint.Store(&hint)
	_ = g.list.UpdateNode(time.Nanosecond) // it can only time out, and the update stays queued
}

// Close tells the others that this member leaves, and stops.
func (g *Gossip) Close() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.closed {
		return nil
	}
	g.closed = true
	g.stop()
	g.joiners.Wait()
	_ = g.list.Leave(leaveTimeout) // if no one hears it, their probes will tell
	return g.list.Shutdown()
}

// rejoin never stops joining a seed, since memberlist alone heals no long
// partition. The first, quick rounds make a fresh cluster converge.
func (g *Gossip) rejoin(ctx context.Context, seed string) {
	for wait := firstRejoin; ; wait = min(2*wait, max(rejoinInterval, rejoinPerMember*time.Duration(g.roster.size()))) {
		if err := g.join(ctx, seed); err != nil && ctx.Err() == nil {
			g.log.Debug("gossip seed not joined", "seed", seed, "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// join resolves the seed itself, since memberlist's lookup cannot be cancelled.
func (g *Gossip) join(ctx context.Context, seed string) error {
	host, port, err := net.SplitHostPort(seed)
	if err != nil {
		return err
	}
	ips, err := resolve(ctx, host)
	if err != nil {
		return err
	}
	var addresses []string
	for _, ip := range ips {
		if address := net.JoinHostPort(ip.String(), port); address != g.Address() {
			addresses = append(addresses, address)
		}
	}
	_, err = g.list.Join(addresses)
	return err
}

// announcer gives memberlist this member's hint, and uses none of the other
// things that a delegate could.
type announcer struct{ hint atomic.Pointer[Hint] }

func (a *announcer) NodeMeta(int) []byte           { return a.hint.Load().meta() }
func (*announcer) NotifyMsg([]byte)                {}
func (*announcer) GetBroadcasts(int, int) [][]byte { return nil }
func (*announcer) LocalState(bool) []byte          { return nil }
func (*announcer) MergeRemoteState([]byte, bool)   {}

// debugWriter passes memberlist's log on. It falls silent at Close, which some
// of memberlist's goroutines outlive for a moment.
type debugWriter struct {
	log    *slog.Logger
	closed <-chan struct{}
}

func (w debugWriter) Write(line []byte) (int, error) {
	select {
	case <-w.closed:
	default:
		w.log.Debug("gossip", "detail", strings.TrimSpace(string(line[:min(len(line), 512)])))
	}
	return len(line), nil
}
