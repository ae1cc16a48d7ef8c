// Package wait has the ways in which a coordinator's parts wait for time and
// for each other.
package wait

import (
	"context"
	"sync"
	"time"
)

// For sleeps, and reports whether ctx is still alive.
func For(ctx context.Context, d time.Duration) bool { return On(ctx, nil, d) }

// On sleeps until ready yields or d has passed, and reports whether ctx is
// still alive.
func On(ctx context.Context, ready <-chan struct{}, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ready:
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// Signal wakes any number of goroutines. The zero value is ready for use.
type Signal struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Raise closes. Take it before looking at
// the condition, so that no change is missed.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Raise wakes all who wait.
func (s *Signal) Raise() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

// Turn is a lock whose wait a context can end. Make it with NewTurn.
type Turn chan struct{}

// NewTurn returns a lock that n may hold at once.
func NewTurn(n int) Turn { return make(Turn, n) }

// Take waits for the lock.
func (t Turn) Take(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Done gives it back.
func (t Turn) Done() { <-t }
