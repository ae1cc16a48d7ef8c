// Package leases keeps chunks safe between their writing and their commit. The
// reclaimer spares all that was written under an open lease, and the catalog
// refuses all that was written under an ended one.
package leases

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
)

// Keeper shares one lease among all the writes that start within a third of a
// lease's life, so that a write costs no further entry in the log.
type Keeper struct {
	log     *consensus.Log
	life    time.Duration
	opening wait.Turn

	mu      sync.Mutex
	current *Lease
	held    []*Lease
}

// Lease is held by one or more writes.
type Lease struct {
	keeper    *Keeper
	epoch, id uint32
	serial    uint32
	users     int
}

// NewKeeper returns a keeper of leases that end unless renewed within life.
func NewKeeper(log *consensus.Log, life time.Duration) *Keeper {
	return &Keeper{log: log, life: life, opening: wait.NewTurn(1)}
}

// Acquire returns an open lease. Release it once the write's outcome is known,
// or can no longer be learnt.
func (k *Keeper) Acquire(ctx context.Context) (*Lease, error) {
	if err := k.opening.Take(ctx); err != nil {
		return nil, err
	}
	defer k.opening.Done()
	if l := k.share(); l != nil {
		return l, nil
	}
	result, err := k.log.Propose(ctx, &catalog.Command{OpenLease: &catalog.OpenLease{}})
	if err != nil {
		return nil, err
	}
	view, err := k.log.Read(ctx)
	if err != nil {
		return nil, err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.current = &Lease{keeper: k, epoch: view.Epoch, id: uint32(result.Number), users: 1}
	k.held = append(k.held, k.current)
	return k.current, nil
}

func (k *Keeper) share() *Lease {
	k.mu.Lock()
	defer k.mu.Unlock()
	l := k.current
	if l == nil || l.serial > math.MaxUint32/2 || !k.log.View().Leased(l.epoch, l.id) {
		return nil
	}
	l.users++
	return l
}

// Place returns a placement on a node that has never been used.
func (l *Lease) Place(node catalog.NodeID) catalog.Placement {
	l.keeper.mu.Lock()
	defer l.keeper.mu.Unlock()
	l.serial++
	return catalog.Placement{Epoch: l.epoch, Lease: l.id, Serial: l.serial, Node: node}
}

// Release gives up one write's share.
func (l *Lease) Release() {
	l.keeper.mu.Lock()
	defer l.keeper.mu.Unlock()
	l.users--
}

// Run renews the leases that are in use and ends the others, until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	for wait.For(ctx, k.life/3) {
		k.Keep(ctx)
	}
}

// Keep does so once. If that fails, the leader ends idle leases in time.
func (k *Keeper) Keep(ctx context.Context) {
	var keep catalog.KeepLeases
	k.mu.Lock()
	held := k.held
	k.current, k.held = nil, nil
	for _, l := range held {
		if l.users == 0 {
			keep.End = append(keep.End, l.id)
		} else {
			keep.Renew, k.held = append(keep.Renew, l.id), append(k.held, l)
		}
	}
	k.mu.Unlock()
	if len(held) > 0 {
		_, _ = k.log.Propose(ctx, &catalog.Command{KeepLeases: &keep})
	}
}

// Expire ends the leases of coordinators that have stopped renewing them. It is
// a duty of the leader, and goes by the leader's own monotonic clock.
func (k *Keeper) Expire(ctx context.Context) {
	since := map[catalog.Lease]time.Time{}
	for wait.For(ctx, k.life/10) {
		var keep catalog.KeepLeases
		open := map[catalog.Lease]time.Time{}
		for _, l := range k.log.View().Leases {
			if open[l] = since[l]; open[l].IsZero() {
				open[l] = time.Now()
			} else if time.Since(open[l]) > k.life {
				keep.End = append(keep.End, l.ID)
			}
		}
		if since = open; keep.End != nil {
			_, _ = k.log.ApplyHere(ctx, &catalog.Command{KeepLeases: &keep}) // tried again next time
		}
	}
}
