package members

import (
	"context"
	"sync"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/identity"
)

const (
	lookEvery   = 500 * time.Millisecond
	callTimeout = 3 * time.Second
)

// RenewOwn renews this coordinator's certificate if it is due. Holding the CA's
// key, it can do so even after the certificate has expired.
func RenewOwn(id *identity.Identity, keys *identity.Keys, lifetime time.Duration) error {
	if !identity.RenewalDue(id.Certificate(), time.Now()) {
		return nil
	}
	der, err := keys.Renew(id.Certificate(), lifetime)
	if err != nil {
		return err
	}
	return id.Replace(der)
}

// Run keeps this coordinator's own certificate fresh, until ctx ends.
func (o *Office) Run(ctx context.Context) {
	for life := o.cfg.Certificates.Lifetime; wait.For(ctx, min(time.Minute, life/20)); {
		if err := RenewOwn(o.id, o.keys, life); err != nil {
			o.log.Error("cannot renew this coordinator's certificate", "error", err)
		}
	}
}

// briefing is what a node was last told, and in which of its runs.
type briefing struct {
	run     uint64
	revoked int
	// renewAfter spaces out the attempts at a node that takes no certificate.
	renewAfter time.Time
}

// Lead finishes changes to the group, renews the nodes' certificates and tells
// them of revoked coordinators. It is a duty of the leader.
func (o *Office) Lead(ctx context.Context) {
	told := map[catalog.NodeID]*briefing{}
	for wait.For(ctx, lookEvery) {
		if err := o.tendGroup(ctx); err != nil && ctx.Err() == nil {
			o.log.Warn("cannot change the group of coordinators", "error", err)
		}
		view := o.catalog.View()
		revoked := revokedCoordinators(view)
		var calls sync.WaitGroup
		for n := range view.Members() {
			if told[n.ID] == nil {
				told[n.ID] = new(briefing)
			}
			last := told[n.ID]
			calls.Go(func() { o.brief(ctx, n, revoked, last) })
		}
		calls.Wait()
	}
}

func (o *Office) brief(ctx context.Context, n *catalog.Node, revoked []string, last *briefing) {
	state := o.roster.State(n.ID)
	if !state.Up {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if len(revoked) > 0 && (last.run != state.Info.Started || last.revoked != len(revoked)) && o.roster.Client(n.ID).Revoke(ctx, revoked) == nil {
		last.run, last.revoked = state.Info.Started, len(revoked)
	}
	// The handshake has shown that this certificate is the node's own.
	now, life := time.Now(), o.cfg.Certificates.Lifetime
	if cert := state.Info.Certificate; !n.Retired && identity.RenewalDue(cert, now) && now.After(last.renewAfter) {
		last.renewAfter = now.Add(min(time.Hour, max(life/20, 2*time.Second)))
		der, err := o.keys.Renew(cert, life)
		if err == nil {
			err = o.roster.Client(n.ID).Renew(ctx, der)
		}
		if err != nil {
			o.log.Warn("cannot renew a node's certificate", "node", n.Name, "error", err)
		} else {
			o.log.Info("renewed a node's certificate", "node", n.Name)
		}
	}
}
