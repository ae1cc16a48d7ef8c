package doctor

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

const (
	maxDials = 64 // at once
	// settle is how long the coordinators get to notice a member that has just started.
	settle = 1500 * time.Millisecond
)

// survey dials the config's addresses, asks the coordinators that answer for
// their status, and then dials the members that need a second look.
func (s *setup) survey(ctx context.Context, f *facts) {
	f.interfaces = interfaces()
	f.probes = s.dialAll(ctx, s.configured())
	s.askAll(ctx, f, f.probes)

	others := s.dialAll(ctx, learned(f, coordinatorPort))
	s.askAll(ctx, f, others)
	f.probes = slices.Concat(f.probes, others, s.dialAll(ctx, learned(f, nodePort)))

	if slices.ContainsFunc(f.probes, func(p probe) bool { return p.outcome == answers && f.callDead(p.name) != nil }) {
		select {
		case <-time.After(settle):
			f.views = nil
			s.askAll(ctx, f, f.probes)
		case <-ctx.Done():
		}
	}
}

func interfaces() (all []netip.Addr) {
	addresses, _ := net.InterfaceAddrs() // with none, nothing is judged by them
	for _, a := range addresses {
		if prefix, err := netip.ParsePrefix(a.String()); err == nil {
			all = append(all, prefix.Addr())
		}
	}
	return all
}

func (s *setup) configured() (probes []probe) {
	for _, address := range s.coordinators {
		probes = append(probes, probe{port: coordinatorPort, address: address})
	}
	m := s.member
	if m.Name == "" {
		return probes
	}
	probes = []probe{
		{port: ownListen, address: m.Listen, name: m.Name}, {port: ownAdvertise, address: m.Advertise, name: m.Name},
		{port: ownGossipListen, address: m.Gossip.Listen}, {port: ownGossipAdvertise, address: m.Gossip.Advertise},
	}
	for _, seed := range m.Gossip.Seeds {
		if seed != m.Gossip.Advertise {
			probes = append(probes, probe{port: seedPort, address: seed})
		}
	}
	return probes
}

// learned lists the coordinators that the config leaves out, or the nodes that
// some coordinator cannot reach. Nobody else needs to reach a node.
func learned(f *facts, which port) (probes []probe) {
	if len(f.views) == 0 {
		return nil
	}
	// What a coordinator on another machine calls loopback is not ours.
	v := f.views[0]
	near := slices.ContainsFunc(f.probes, func(p probe) bool { return p.name == v.from && p.outcome == answers && p.loopback })
	for i, m := range v.members() {
		dialled := slices.ContainsFunc(f.probes, func(p probe) bool { return p.address == m.Address || p.name == m.Name && p.outcome == answers })
		wanted := i < len(v.Coordinators) && which == coordinatorPort || i >= len(v.Coordinators) && which == nodePort && f.callDead(m.Name) != nil
		if wanted && !dialled && (near || !isLoopback(m.Address)) {
			probes = append(probes, probe{port: which, address: m.Address, name: m.Name})
		}
	}
	return probes
}

func (s *setup) dialAll(ctx context.Context, probes []probe) []probe {
	var group errgroup.Group
	group.SetLimit(maxDials)
	for i := range probes {
		group.Go(func() error {
			s.dial(ctx, &probes[i])
			return nil
		})
	}
	_ = group.Wait() // none fails
	return probes
}

// askAll adds the view of each coordinator that answered one of the probes.
func (s *setup) askAll(ctx context.Context, f *facts, probes []probe) {
	var targets []probe
	for _, p := range probes {
		again := slices.ContainsFunc(targets, func(t probe) bool { return t.name == p.name })
		if p.outcome == answers && s.kindAt(p.port) == identity.Coordinator && !again {
			targets = append(targets, p)
		}
	}
	views, errs := make([]view, len(targets)), make([]error, len(targets))
	var group errgroup.Group
	for i, p := range targets {
		group.Go(func() error {
			views[i], errs[i] = s.ask(ctx, p)
			return nil
		})
	}
	_ = group.Wait() // none fails
	for i, v := range views {
		if f.refusal = cmp.Or(f.refusal, errs[i]); errs[i] == nil {
			f.views = append(f.views, v)
		}
	}
	slices.SortStableFunc(f.views, func(a, b view) int {
		return cmp.Or(cmp.Compare(b.weight(), a.weight()), api.CompareNames(a.from, b.from))
	})
}

// weight is greatest for the leader's own view, and least for one with no leader.
func (v view) weight() int {
	switch v.Leader {
	case v.from:
		return 2
	case "":
		return 0
	}
	return 1
}
