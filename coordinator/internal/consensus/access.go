package consensus

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/api"
)

const (
	// leaderWait is how long a call waits out an election. After that its client
	// does better to try another coordinator.
	leaderWait = 3 * time.Second
	// commitWait replaces it for a command that took an upload to prepare.
	commitWait = 20 * time.Second
	// callWait bounds one attempt at a leader that is known.
	callWait = 10 * time.Second
)

var errNoLeader = errors.New("no leader is elected")

// Read returns a view that holds every write that had ended before the call.
func (l *Log) Read(ctx context.Context) (*catalog.State, error) {
	var index uint64
	err := l.atLeader(ctx, leaderWait, func(ctx context.Context, leader string) (err error) {
		if leader == "" {
			index, err = l.readIndex(ctx)
		} else {
			err = callPeer(ctx, l, leader, pathIndex, nil, &index)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	view, err := l.viewAt(ctx, index)
	if err == nil {
		l.synced.Store(true)
	}
	return view, err
}

// Recent returns a view that is no older than this coordinator's start.
func (l *Log) Recent(ctx context.Context) (*catalog.State, error) {
	if l.View().Revoked(l.name) {
		return nil, api.Unavailable.Errorf("coordinator %s has been removed from the cluster", l.name)
	}
	if l.synced.Load() {
		return l.View(), nil
	}
	return l.Read(ctx)
}

func (l *Log) viewAt(ctx context.Context, index uint64) (*catalog.State, error) {
	for deadline := time.Now().Add(leaderWait); ; {
		changed := l.Changed()
		if view := l.View(); view.Index >= index {
			return view, nil
		}
		if time.Now().After(deadline) || !wait.On(ctx, changed, time.Until(deadline)) {
			return nil, api.Unavailable.Errorf("coordinator %s is still catching up", l.name)
		}
	}
}

// Room refuses if a view has reached this coordinator's catalog.max_size.
func (l *Log) Room(view *catalog.State) error { return view.Room(l.cfg.MaxSize) }

// Propose commits a command through whichever coordinator leads, at most once. One
// that would grow a full catalog is committed as refused, so replicas agree on it
// whatever their own limits are.
// The error is the command's refusal, or api.Unavailable if its outcome is unknown.
func (l *Log) Propose(ctx context.Context, c *catalog.Command) (catalog.Result, error) {
	view, err := l.Recent(ctx)
	if err != nil {
		return catalog.Result{}, err
	}
	if c.Grows(view) && l.Room(view) != nil {
		// Only a current view may refuse.
		if view, err = l.Read(ctx); err != nil {
			return catalog.Result{}, err
		}
		if full := l.Room(view); full != nil {
			c.Refusal = api.Refusal(full)
		}
	}
	if c.ID == nil {
		c.ID = new(catalog.RequestID)
		_, _ = rand.Read(c.ID[:]) // never fails
	}
	c.Since, c.Time = view.Index, time.Now().UnixNano()
	entry, err := c.Encode()
	if err != nil {
		return catalog.Result{}, err
	}
	patience := leaderWait
	if c.Put != nil && c.Put.Object.Size >= 1<<20 {
		patience = commitWait
	}
	var result catalog.Result
	err = l.atLeader(ctx, patience, func(ctx context.Context, leader string) (err error) {
		if leader != "" {
			return callPeer(ctx, l, leader, pathApply, entry, &result)
		}
		result, err = l.append(ctx, entry)
		return err
	})
	if err != nil {
		return result, err
	}
	return result, result.Err()
}

// ApplyHere commits a command once, and only if this coordinator leads.
func (l *Log) ApplyHere(ctx context.Context, c *catalog.Command) (catalog.Result, error) {
	c.Time = time.Now().UnixNano()
	entry, err := c.Encode()
	if err != nil {
		return catalog.Result{}, err
	}
	result, err := l.append(ctx, entry)
	if err != nil {
		return result, l.unavailable(err)
	}
	return result, result.Err()
}

func (l *Log) append(ctx context.Context, entry []byte) (catalog.Result, error) {
	if ctx.Err() != nil {
		return catalog.Result{}, context.Cause(ctx)
	}
	future := l.raft.Apply(entry, callWait)
	if err := l.await(ctx, future); err != nil {
		return catalog.Result{}, err
	}
	// Raft's cache of recent entries keeps their futures, and a round's results are large.
	kept := future.Response().(*catalog.Result)
	result := *kept
	*kept = catalog.Result{}
	return result, nil
}

// atLeader repeats a call until it succeeds. It is given the leader's address,
// or "" for this coordinator.
func (l *Log) atLeader(ctx context.Context, patience time.Duration, call func(ctx context.Context, leader string) error) error {
	for deadline := time.Now().Add(patience); ; {
		changed, err := l.leaders.Next(), errNoLeader
		switch name, address := l.Leader(); name {
		case "":
		case l.name:
			attempt, cancel := context.WithTimeout(ctx, callWait)
			err = call(attempt, "")
			cancel()
		default:
			err = l.whileLeading(ctx, changed, func(ctx context.Context) error { return call(ctx, address) })
		}
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) || l.ctx.Err() != nil || !wait.On(ctx, changed, 25*time.Millisecond) {
			return l.unavailable(err)
		}
	}
}

// whileLeading gives up on a call to a leader that has been replaced, since that
// one may be frozen.
func (l *Log) whileLeading(ctx context.Context, changed <-chan struct{}, call func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, callWait)
	defer cancel()
	done := make(chan error, 1)
	go func() { done <- call(ctx) }()
	select {
	case err := <-done:
		return err
	case <-changed:
		cancel()
		return <-done
	}
}

func (l *Log) unavailable(cause error) error {
	return api.Unavailable.Errorf(`coordinator %s cannot reach a leader (%v); most of the coordinators must be up: see "holdfast status"`, l.name, cause)
}

// RequireLeader sends the caller to the leader, unless that is this coordinator.
// The context that it returns also ends with the leadership.
func (l *Log) RequireLeader(ctx context.Context) (context.Context, context.CancelFunc, error) {
	if _, err := l.Read(ctx); err != nil {
		return nil, nil, err
	}
	t := l.leading.Load()
	if t == nil {
		return nil, nil, api.Unavailable.Errorf("only the leader does this, and coordinator %s is not it", l.name)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(t.ctx, func() { cancel(l.unavailable(errNotLeader)) })
	return ctx, func() { stop(); cancel(nil) }, nil
}
