package members

import (
	"context"
	"net"
	"slices"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

// quorate refuses a group in which most voters are not ready.
func quorate(group []consensus.Member) error {
	voters, ready := 0, 0
	for _, m := range group {
		if m.Voter {
			if voters++; m.Ready() {
				ready++
			}
		}
	}
	if 2*ready <= voters {
		return api.Conflict.Errorf("that would lose the quorum: %d of the %d voters left would be up, and more than half must be", ready, voters)
	}
	return nil
}

// split finds a member, and returns the others too.
func split(group []consensus.Member, name string) (member consensus.Member, others []consensus.Member, found bool) {
	i := slices.IndexFunc(group, func(m consensus.Member) bool { return m.Name == name })
	if i < 0 {
		return member, group, false
	}
	return group[i], slices.Concat(group[:i], group[i+1:]), true
}

// stepAside makes way for another leader, at which the client's retry arrives.
func (o *Office) stepAside(ctx context.Context) error {
	o.catalog.HandOver(ctx)
	return api.Unavailable.Errorf("coordinator %s is handing over the leadership first", o.cfg.Name)
}

// AddCoordinator adds one to the group, or changes its address or vote. A vote
// comes only once it has caught up. Only the leader can do this.
func (o *Office) AddCoordinator(ctx context.Context, r api.AddCoordinatorRequest) error {
	if _, _, err := net.SplitHostPort(r.Address); err != nil || len(r.Address) > 260 {
		return api.Invalid.Errorf("address %.80q: expected HOST:PORT", r.Address)
	}
	if err := o.turn.Take(ctx); err != nil {
		return err
	}
	defer o.turn.Done()
	old, others, found := split(o.catalog.Members(ctx), r.Name)
	if c := o.catalog.View().Credential(r.Name); c != nil && (c.Revoked || c.Kind != string(identity.Coordinator)) {
		return api.Conflict.Errorf("%s is revoked, or is not a coordinator's name", r.Name)
	} else if c == nil && !found {
		return api.NotFound.Errorf(`there is no coordinator %.80q; make one with "holdfast coordinators add"`, r.Name)
	}
	if i := slices.IndexFunc(others, func(m consensus.Member) bool { return m.Address == r.Address }); i >= 0 {
		return api.Conflict.Errorf("%s is the address of coordinator %s; remove that one first", r.Address, others[i].Name)
	}
	member := o.catalog.Probe(ctx, r.Name, r.Address, old.Voter && !r.NonVoter)
	if err := quorate(append(others, member)); err != nil {
		return err
	}
	if r.Name == o.cfg.Name && (r.NonVoter || r.Address != old.Address) {
		return o.stepAside(ctx)
	}
	promote := &catalog.Promote{Name: r.Name, Done: member.Voter || r.NonVoter}
	if _, err := o.catalog.ApplyHere(ctx, &catalog.Command{Promote: promote}); err != nil {
		return err
	}
	return o.catalog.Set(ctx, member)
}

// RemoveCoordinator takes one out of the group and retires its name. Only the
// leader can do this.
func (o *Office) RemoveCoordinator(ctx context.Context, name string) error {
	if err := o.turn.Take(ctx); err != nil {
		return err
	}
	defer o.turn.Done()
	_, others, found := split(o.catalog.Members(ctx), name)
	if c := o.catalog.View().Credential(name); !found && (c == nil || c.Kind != string(identity.Coordinator)) {
		return api.NotFound.Errorf(`there is no coordinator %.80q; see "holdfast coordinators"`, name)
	}
	if err := quorate(others); err != nil {
		return err
	}
	if name == o.cfg.Name {
		return o.stepAside(ctx)
	}
	// If the leader fails after the revocation, the next one does the rest.
	if _, err := o.catalog.ApplyHere(ctx, &catalog.Command{Revoke: &catalog.Revoke{Name: name, Kind: string(identity.Coordinator)}}); err != nil {
		return err
	}
	return o.catalog.Remove(ctx, name)
}

// tendGroup promotes the coordinators that have caught up, and removes those
// that are revoked.
func (o *Office) tendGroup(ctx context.Context) error {
	if err := o.turn.Take(ctx); err != nil {
		return err
	}
	defer o.turn.Done()
	view := o.catalog.View()
	for _, name := range revokedCoordinators(view) {
		if !o.catalog.Has(name) {
			continue
		}
		if name == o.cfg.Name {
			o.catalog.HandOver(ctx)
			return nil
		}
		if _, others, _ := split(o.catalog.Members(ctx), name); quorate(others) == nil {
			return o.catalog.Remove(ctx, name)
		}
	}
	for _, name := range view.Promotions {
		member, _, found := split(o.catalog.Members(ctx), name)
		if member.Voter = true; found && !member.Ready() {
			continue
		} else if found {
			if err := o.catalog.Set(ctx, member); err != nil {
				return err
			}
			o.log.Info("a coordinator has caught up, and now votes", "coordinator", name)
		}
		if _, err := o.catalog.ApplyHere(ctx, &catalog.Command{Promote: &catalog.Promote{Name: name, Done: true}}); err != nil {
			return err
		}
	}
	return nil
}

func revokedCoordinators(view *catalog.State) (names []string) {
	for c := range view.Credentials() {
		if c.Revoked && c.Kind == string(identity.Coordinator) {
			names = append(names, c.Name)
		}
	}
	return names
}
