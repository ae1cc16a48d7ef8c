// Package pace shares a rate among all background work on a node, and lowers
// it to its floor while users are being served.
package pace

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/holdfast/holdfast/internal/nodeapi"
)

const (
	// quiet is how long after their last byte users count as gone.
	quiet = 200 * time.Millisecond
	// credit is how much unused time may be made up for, such as the time that
	// the disk took and the time by which a sleep overshot.
	credit = 50 * time.Millisecond
	// turnsPerSecond sets the length of a turn, which bounds how long one
	// request can keep the others waiting.
	turnsPerSecond = 50
)

// Pacer is one node's schedule of background work.
type Pacer struct {
	start    time.Time
	lastUser atomic.Int64 // since start
	waited   atomic.Int64

	mu   sync.Mutex
	next time.Duration // since start: when all turns given out so far end
}

// New returns an idle Pacer.
func New() *Pacer { return &Pacer{start: time.Now().Add(-time.Hour)} }

// Waited is the total time for which requests were held back.
func (p *Pacer) Waited() time.Duration { return time.Duration(p.waited.Load()) }

// Flow is one request's share, however many goroutines work on it.
type Flow struct {
	pacer *Pacer
	pace  *nodeapi.Pace
	turn  chan struct{} // nil if there is no cap
}

// Flow starts a request. A nil pace is users' traffic, which never waits.
func (p *Pacer) Flow(pace *nodeapi.Pace) *Flow {
	f := &Flow{pacer: p, pace: pace}
	if pace != nil && pace.Rate > 0 {
		f.turn = make(chan struct{}, 1)
	}
	return f
}

// Background reports whether the flow is not users' traffic.
func (f *Flow) Background() bool { return f.pace != nil }

// Step is how many bytes, from 4 KiB to limit, to move at a time so that the
// flow stays smooth. It is a power of two, if limit is.
func (f *Flow) Step(limit int) int {
	if f.turn != nil {
		for limit > 4<<10 && int64(limit) > f.pace.Rate/turnsPerSecond {
			limit /= 2
		}
	}
	return limit
}

// Take accounts for n bytes, and waits until they may move.
func (f *Flow) Take(ctx context.Context, n int64) error {
	p := f.pacer
	if f.pace == nil {
		p.lastUser.Store(int64(time.Since(p.start)))
	}
	if f.turn == nil {
		return ctx.Err()
	}
	f.turn <- struct{}{}
	defer func() { <-f.turn }()
	for n > 0 && ctx.Err() == nil {
		granted, wait := p.book(*f.pace, n)
		n -= granted
		if wait > 0 {
			p.waited.Add(int64(wait))
			select {
			case <-time.After(wait):
			case <-ctx.Done():
			}
		}
	}
	return ctx.Err()
}

// book gives out the next turn, for up to n bytes.
func (p *Pacer) book(pace nodeapi.Pace, n int64) (granted int64, wait time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Since(p.start)
	rate := pace.Rate
	if now-time.Duration(p.lastUser.Load()) < quiet {
		rate = pace.Floor()
	}
	granted = min(n, max(rate/turnsPerSecond, 1))
	p.next = max(p.next, now-credit) + time.Duration(float64(granted)/float64(rate)*float64(time.Second))
	return granted, p.next - now
}
