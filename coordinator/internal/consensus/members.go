package consensus

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/holdfast/holdfast/internal/api"
)

const probeTimeout = time.Second

// Member is a coordinator in the Raft group.
type Member struct {
	Name, Address string
	Voter         bool
	// Up says whether it answered the Probe.
	Up    bool
	Probe Probe
	Skew  time.Duration
}

// Ready reports whether the member could vote now.
func (m Member) Ready() bool { return m.Up && m.Probe.Whole }

func (l *Log) servers() []raft.Server { return l.raft.GetConfiguration().Configuration().Servers }

// Has reports whether a coordinator is in the group.
func (l *Log) Has(name string) bool {
	return slices.ContainsFunc(l.servers(), func(s raft.Server) bool { return string(s.ID) == name })
}

// Members lists the group, and asks each member how it is.
func (l *Log) Members(ctx context.Context) []Member {
	servers := l.servers()
	members := make([]Member, len(servers))
	var probes sync.WaitGroup
	for i, s := range servers {
		probes.Go(func() { members[i] = l.Probe(ctx, string(s.ID), string(s.Address), s.Suffrage == raft.Voter) })
	}
	probes.Wait()
	slices.SortFunc(members, func(a, b Member) int { return api.CompareNames(a.Name, b.Name) })
	return members
}

// Probe asks the coordinator at an address how it is.
func (l *Log) Probe(ctx context.Context, name, address string, voter bool) Member {
	m := Member{Name: name, Address: address, Voter: voter}
	if address == string(l.wire.LocalAddr()) {
		m.Probe = l.probe()
		m.Up = name == l.name
		return m
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	if callPeer(ctx, l, address, pathProbe, nil, &m.Probe) == nil && m.Probe.Name == name {
		m.Up, m.Skew = true, time.Until(m.Probe.Time)
	}
	return m
}

// Set adds a member, or changes its address or vote. Only the leader can.
func (l *Log) Set(ctx context.Context, m Member) error {
	id, address := raft.ServerID(m.Name), raft.ServerAddress(m.Address)
	if m.Voter {
		return l.change(ctx, l.raft.AddVoter(id, address, 0, callWait))
	}
	if err := l.change(ctx, l.raft.AddNonvoter(id, address, 0, callWait)); err != nil {
		return err
	}
	return l.change(ctx, l.raft.DemoteVoter(id, 0, callWait))
}

// Remove takes a member out of the group. Only the leader can.
func (l *Log) Remove(ctx context.Context, name string) error {
	return l.change(ctx, l.raft.RemoveServer(raft.ServerID(name), 0, callWait))
}

func (l *Log) change(ctx context.Context, f raft.Future) error {
	if err := l.await(ctx, f); err != nil {
		return l.unavailable(err)
	}
	return nil
}

// HandOver passes the leadership, if this coordinator has it, to a voter that
// is up.
func (l *Log) HandOver(ctx context.Context) {
	if l.raft.State() != raft.Leader {
		return
	}
	for _, m := range l.Members(ctx) {
		if !m.Voter || !m.Ready() || m.Name == l.name {
			continue
		}
		err := l.await(ctx, l.raft.LeadershipTransferToServer(raft.ServerID(m.Name), raft.ServerAddress(m.Address)))
		if err == nil || l.raft.State() != raft.Leader {
			return
		}
		l.log.Warn("cannot hand over the leadership", "to", m.Name, "error", err)
	}
}
