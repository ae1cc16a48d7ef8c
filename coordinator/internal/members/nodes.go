package members

import (
	"context"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

// Drain starts or stops emptying a node. It refuses to start if the other nodes
// are too few for the node's stripes, or for new ones.
func (o *Office) Drain(ctx context.Context, r api.DrainRequest) error {
	view, err := o.catalog.Read(ctx)
	if err != nil {
		return err
	}
	node, err := view.NodeNamed(r.Name)
	if err != nil {
		return err
	}
	if !r.Cancel {
		if err := o.spares(view, node); err != nil {
			return err
		}
	}
	_, err = o.catalog.Propose(ctx, &catalog.Command{Drain: &catalog.Drain{Name: r.Name, Cancel: r.Cancel}})
	return err
}

// spares checks that the cluster can do without a node.
func (o *Office) spares(view *catalog.State, node *catalog.Node) error {
	others, widest := 0, o.cfg.Stripe.K+o.cfg.Stripe.M
	for n := range view.Members() {
		if n != node && !n.Leaving() {
			others++
		}
	}
	for st := range view.Stripes() {
		for _, c := range st.Chunks {
			if c.Node == node.ID {
				widest = max(widest, len(st.Chunks))
			}
		}
	}
	if others < widest {
		return api.Conflict.Errorf(`without %s there are %d nodes in good standing, and a stripe needs %d; add one first with "holdfast nodes add"`, node.Name, others, widest)
	}
	return nil
}

// RemoveNode retires a node that holds no chunks.
func (o *Office) RemoveNode(ctx context.Context, id *catalog.RequestID, name string) error {
	view, err := o.catalog.Read(ctx)
	if err != nil {
		return err
	}
	if earlier, done := view.Outcome(*id); done {
		return earlier.Err()
	}
	node, err := view.NodeNamed(name)
	if err != nil {
		return err
	}
	if !node.Leaving() && o.roster.Up(node.ID) {
		if err := o.spares(view, node); err != nil {
			return err
		}
	}
	_, err = o.catalog.Propose(ctx, &catalog.Command{ID: id, Revoke: &catalog.Revoke{Name: name, Kind: string(identity.Node), IfEmpty: true}})
	return err
}
