package members

import (
	"context"
	"crypto/x509"
	"slices"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/provision"
)

const (
	// firstClient is the client that init makes, before there is a catalog.
	firstClient = "admin"
	maxBuckets  = 100
)

// CheckName refuses a string that cannot name a member, client or key.
func CheckName(name string) error {
	if err := identity.CheckName(name); err != nil {
		return api.Invalid.Errorf("%v", err)
	}
	return nil
}

func checkRights(role string, buckets []string) (identity.Role, error) {
	parsed, err := identity.ParseRole(role)
	if err != nil {
		return "", api.Invalid.Errorf("%v", err)
	}
	if len(buckets) > maxBuckets {
		return "", api.Invalid.Errorf("buckets: %d, and the limit is %d", len(buckets), maxBuckets)
	}
	for _, b := range buckets {
		if err := api.CheckBucket(b); err != nil {
			return "", err
		}
	}
	return parsed, nil
}

// Issue makes a credential under a new name, with all that its holder needs.
func (o *Office) Issue(ctx context.Context, id *catalog.RequestID, r api.IssueRequest) (grant provision.Grant, err error) {
	p := identity.Principal{Cluster: o.keys.Cluster, Kind: identity.Kind(r.Kind), Name: r.Name, Buckets: r.Buckets}
	if err := CheckName(r.Name); err != nil {
		return grant, err
	}
	switch p.Kind {
	case identity.Client:
		if p.Role, err = checkRights(r.Role, r.Buckets); err != nil {
			return grant, err
		}
	case identity.Coordinator, identity.Node:
		if r.Role != "" || len(r.Buckets) > 0 {
			return grant, api.Invalid.Errorf("role and buckets: only a client has them")
		}
		grant.GossipKey, grant.Seeds = o.keys.Gossip, seeds(o.cfg)
	default:
		return grant, api.Invalid.Errorf(`kind %.80q: expected "coordinator", "node" or "client"`, r.Kind)
	}
	if r.Name == firstClient || o.catalog.Has(r.Name) {
		return grant, api.Exists.Errorf("the name %s is in use; choose another", r.Name)
	}
	if grant.Credential, err = o.keys.Issue(p, o.cfg.Certificates.Lifetime); err != nil {
		return grant, err
	}
	record := &catalog.Credential{Name: r.Name, Kind: r.Kind, Role: string(p.Role), Buckets: r.Buckets}
	if _, err := o.catalog.Propose(ctx, &catalog.Command{ID: id, Issue: &catalog.Issue{Credential: record}}); err != nil {
		return provision.Grant{}, err
	}
	if grant.Principal = p; p.Kind == identity.Coordinator {
		grant.Keys, grant.Settings, grant.Principal.Epoch = o.keys.Encode(), o.cfg.Settings, o.keys.Epoch
	}
	for _, m := range o.catalog.Members(ctx) {
		grant.Coordinators = append(grant.Coordinators, m.Address)
	}
	return grant, nil
}

// seeds lists the gossip addresses that a coordinator knows to be good.
func seeds(cfg clusterconfig.Coordinator) []string {
	seeds := append(slices.Clone(cfg.Gossip.Seeds), cfg.Gossip.Advertise)
	slices.Sort(seeds)
	return slices.Compact(seeds)
}

// Revoke retires the name of a client or node, or of a coordinator that is not
// in the group.
func (o *Office) Revoke(ctx context.Context, caller string, r api.RevokeRequest) error {
	view, err := o.catalog.Read(ctx)
	if err != nil {
		return err
	}
	kind := identity.Client
	_, notNode := view.NodeNamed(r.Name)
	malformed := CheckName(r.Name)
	switch {
	case r.Name == caller:
		return api.Conflict.Errorf("%s is the credential in use; revoke it with another admin's, so that one remains", caller)
	case o.catalog.Has(r.Name):
		return api.Conflict.Errorf(`%s is a coordinator; use "holdfast coordinators remove %[1]s"`, r.Name)
	case notNode == nil:
		kind = identity.Node
	case malformed != nil:
		return malformed
	case r.Name != firstClient && view.Credential(r.Name) == nil && !r.Unlisted:
		return api.NotFound.Errorf(`there is no credential named %s; see "holdfast clients list", or use --unlisted for one that a restore has forgotten`, r.Name)
	}
	_, err = o.catalog.Propose(ctx, &catalog.Command{Revoke: &catalog.Revoke{Name: r.Name, Kind: string(kind)}})
	return err
}

// Renew extends a certificate that its holder has just shown.
func (o *Office) Renew(cert *x509.Certificate) ([]byte, error) {
	return o.keys.Renew(cert, o.cfg.Certificates.Lifetime)
}

// Credentials lists the names that have been issued or revoked.
func Credentials(view *catalog.State) []api.Credential {
	list := []api.Credential{}
	if view.Credential(firstClient) == nil {
		first := api.IssueRequest{Name: firstClient, Kind: string(identity.Client), Role: string(identity.Admin)}
		list = append(list, api.Credential{IssueRequest: first, Issued: catalog.Time(view.Founded)})
	}
	for c := range view.Credentials() {
		issued := api.IssueRequest{Name: c.Name, Kind: c.Kind, Role: c.Role, Buckets: c.Buckets}
		list = append(list, api.Credential{IssueRequest: issued, Issued: catalog.Time(c.Issued), Revoked: c.Revoked})
	}
	return list
}
