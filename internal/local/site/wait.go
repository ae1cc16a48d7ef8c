package site

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

// Await polls the leader's status until check returns nil, and returns that
// status. If ctx ends first, the error says what check was still missing.
func (s *Site) Await(ctx context.Context, check func(api.ClusterStatus) error) (api.ClusterStatus, error) {
	var missing error
	for {
		attempt, cancel := context.WithTimeout(ctx, 5*time.Second)
		status, err := link.Call(attempt, s.conn, api.Status, api.StatusRequest{})
		cancel()
		switch {
		case err != nil:
		case status.Leader == "":
			err = errors.New("there is no leader")
		default:
			err = check(status)
		}
		if err == nil {
			return status, nil
		}
		if missing == nil || ctx.Err() == nil {
			missing = err
		}
		select {
		case <-ctx.Done():
			if errors.Is(missing, context.Cause(ctx)) {
				return status, missing
			}
			return status, fmt.Errorf("%w: %w", context.Cause(ctx), missing)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// InState returns a check for Await: that each of the named members is in the
// given state, api.Alive or api.Dead.
func InState(state string, names ...string) func(api.ClusterStatus) error {
	return func(status api.ClusterStatus) error {
		states := map[string]string{}
		for _, c := range status.Coordinators {
			states[c.Name] = c.State
		}
		for _, n := range status.Nodes {
			states[n.Name] = n.State
		}
		others := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return states[name] == state })
		if len(others) > 0 {
			return fmt.Errorf("not yet %s: %v", state, others)
		}
		return nil
	}
}

// Leader waits until there is a leader, and names it.
func (s *Site) Leader(ctx context.Context) (string, error) {
	status, err := s.Await(ctx, InState(api.Alive))
	return status.Leader, err
}

// AwaitListening waits until a member's own port accepts connections.
func (s *Site) AwaitListening(ctx context.Context, name string) error {
	m, err := s.Member(name)
	if err != nil {
		return err
	}
	for {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", m.Listen)
		if err == nil {
			return conn.Close()
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting for %s to listen: %w", name, context.Cause(ctx))
		case <-time.After(10 * time.Millisecond):
		}
	}
}
