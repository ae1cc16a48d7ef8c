// Package transfer moves stripes between a coordinator and the nodes: it writes
// them and mints their tokens, reads them past bad and slow nodes, reads them
// back for audits, and gives chunks new places. No byte from a node goes further
// than this package unless its tag is right.
package transfer

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/sharding"
)

// Mover is safe for concurrent use.
type Mover struct {
	master  []byte
	shape   catalog.Shape // of new stripes
	catalog *consensus.Log
	roster  *roster.Roster
	pace    Pace
	damage  chan catalog.Damaged
	slots   *semaphore.Weighted

	mu     sync.Mutex
	codecs map[sharding.Layout]*sharding.Codec
}

// New returns a mover that writes new stripes in the given shape.
func New(master []byte, shape catalog.Shape, pace Pace, c *consensus.Log, r *roster.Roster) *Mover {
	return &Mover{
		master: master, shape: shape, catalog: c, roster: r, pace: pace,
		slots:  semaphore.NewWeighted(backgroundSlots),
		damage: make(chan catalog.Damaged, 4096), codecs: map[sharding.Layout]*sharding.Codec{},
	}
}

// Pace governs background work on the nodes: audits, renewals and repairs.
type Pace struct {
	nodeapi.Pace
	// Timeout is the part of a deadline that does not grow with bytes.
	Timeout time.Duration
}

const (
	// slowestDisk is the rate that an honest node is expected to keep up.
	slowestDisk = 4 << 20
	// seekTime is what it may spend to reach each chunk.
	seekTime = 10 * time.Millisecond
)

// Deadline is how long a node may take for background work on chunks of that
// many bytes in all: at the floor of its cap, shared with other such work.
func (p Pace) Deadline(chunks int, bytes int64) time.Duration {
	rate := int64(slowestDisk)
	if p.Rate > 0 {
		rate = max(1, min(rate, p.Floor()/4))
	}
	return p.Timeout + time.Duration(chunks)*seekTime + time.Duration(min(float64(bytes)/float64(rate), 1e9)*float64(time.Second))
}

// backgroundSlots are shared by read-backs and repairs. A large stripe takes a
// third of them, so that a node's challenge competes with three streams at most,
// as Deadline assumes.
const backgroundSlots = 48

// Admit waits until background work on a stripe may start. Call done after it.
func (m *Mover) Admit(ctx context.Context, st *catalog.Stripe) (done func(), err error) {
	weight := min(backgroundSlots/3, 1+int64((m.pace.Deadline(0, st.ChunkSize())-m.pace.Timeout)/seekTime))
	if err := m.slots.Acquire(ctx, weight); err != nil {
		return nil, context.Cause(ctx)
	}
	return func() { m.slots.Release(weight) }, nil
}

// Pace is that of the mover's background work.
func (m *Mover) Pace() Pace { return m.pace }

// Key is the source of a stripe's secret weights.
func (m *Mover) Key(id catalog.StripeID) collusion.Key { return collusion.NewKey(m.master, id) }

func (m *Mover) codec(layout sharding.Layout) (*sharding.Codec, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if c := m.codecs[layout]; c != nil {
		return c, nil
	}
	c, err := sharding.NewCodec(m.master, layout)
	if err == nil {
		m.codecs[layout] = c
	}
	return c, err
}

func (m *Mover) decoder(st *catalog.Stripe) (*sharding.Decoder, error) {
	c, err := m.codec(st.Shape.Layout)
	if err != nil {
		return nil, err
	}
	return c.Decode(st.ID, st.Size), nil
}

// Report notes a chunk that failed a read, without waiting. What is dropped
// under a flood is found by the next round.
func (m *Mover) Report(st *catalog.Stripe, position int, fault catalog.Fault) {
	if fault == catalog.Sound || !st.Chunks[position].Usable() {
		return
	}
	select {
	case m.damage <- catalog.Damaged{At: st.Locate(position), Fault: fault}:
	default:
	}
}

// Run commits what Report is told, until ctx ends.
func (m *Mover) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case first := <-m.damage:
			found := []catalog.Damaged{first}
			for range len(m.damage) {
				found = append(found, <-m.damage)
			}
			_, _ = m.catalog.Propose(ctx, &catalog.Command{Damage: &catalog.Damage{Chunks: found}})
		}
	}
}
