// Package provision writes the folders of members and clients that join a
// cluster after it was made, and of the coordinators of a restored one. It
// overwrites nothing, and leaves nothing behind when it fails.
package provision

import (
	"cmp"
	"fmt"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/scaffold"
	"github.com/holdfast/holdfast/internal/settings"
)

// Grant is what a coordinator hands to a new member or client.
type Grant struct {
	Principal    identity.Principal     `json:"principal"`
	Credential   identity.Credential    `json:"credential"`
	GossipKey    []byte                 `json:"gossip_key,omitempty"`   // members only
	Keys         []byte                 `json:"keys,omitempty"`         // coordinators only
	Seeds        []string               `json:"seeds,omitempty"`        // gossip addresses
	Coordinators []string               `json:"coordinators,omitempty"` // TLS addresses
	Settings     clusterconfig.Settings `json:"settings,omitzero"`      // coordinators only
}

// WriteMember makes dir the folder of the node or coordinator that g names,
// with a marked data directory. It takes three ports from port up; 0 is 7400.
func WriteMember(dir string, g Grant, host clusterconfig.Host, port int) error {
	p := g.Principal
	switch {
	case p.Kind != identity.Node && p.Kind != identity.Coordinator:
		return fmt.Errorf("expected the grant of a node or coordinator, found that of %q", p)
	case host.Name != "" && host.Name != p.Name:
		return fmt.Errorf("the grant is for %q, not for %q", p.Name, host.Name)
	case len(g.GossipKey) != identity.KeySize:
		return fmt.Errorf("the grant of %q lacks the gossip key", p)
	case p.Kind == identity.Node && len(g.Seeds) == 0:
		return fmt.Errorf("the grant of %q names no gossip seed", p)
	}
	// The certificate has the last word, and it always knows the cluster.
	certified, err := g.Credential.Principal()
	if err != nil {
		return fmt.Errorf("the grant of %q: %w", p, err)
	}
	if certified.Kind != p.Kind || certified.Name != p.Name {
		return fmt.Errorf("the grant of %q holds the certificate of %s", p, certified)
	}
	m := scaffold.Member{
		Principal:  certified,
		Credential: g.Credential,
		GossipKey:  g.GossipKey,
		Host:       scaffold.Host(host),
		Port:       cmp.Or(port, scaffold.DefaultPort),
		Seeds:      g.Seeds,
	}
	if p.Kind == identity.Coordinator {
		table := settings.Bind(&g.Settings)
		if _, err = identity.ParseKeys(g.Keys); err == nil {
			err = table.Check()
		}
		if err != nil {
			return fmt.Errorf("the grant of %s: %w", p, err)
		}
		m.Keys, m.Settings = g.Keys, table.Fields
	}
	var tree scaffold.Tree
	if err := tree.AddMember("", m); err != nil {
		return err
	}
	return write(dir, &tree)
}

// WriteClient writes dir/client.toml, and the credential in dir/client.
func WriteClient(dir string, g Grant) error {
	switch p, err := g.Credential.Principal(); {
	case err != nil:
		return fmt.Errorf("the grant of %q: %w", g.Principal, err)
	case p.Kind != identity.Client:
		return fmt.Errorf("expected the grant of a client, found that of %s", p)
	case len(g.Coordinators) == 0:
		return fmt.Errorf("the grant of %s names no coordinator", p)
	}
	var tree scaffold.Tree
	if err := tree.AddClient(g.Credential, g.Coordinators); err != nil {
		return err
	}
	return write(dir, &tree)
}

func write(dir string, tree *scaffold.Tree) error {
	if err := scaffold.CheckTarget(dir); err != nil {
		return err
	}
	return tree.Write(dir)
}

// Refound writes new founding coordinators and a client.toml for a cluster that
// has its keys already, laid out as by clusterconfig.Init. plan.Set overrides
// s, and plan.Nodes is ignored. The nodes still look for the old
// coordinators, so seeds should hold some of the nodes' gossip addresses.
func Refound(dir string, keys *identity.Keys, plan clusterconfig.Plan, s clusterconfig.Settings, seeds []string) error {
	table := settings.Bind(&s)
	if err := table.Override(plan.Set); err != nil {
		return err
	}
	if err := table.Check(); err != nil {
		return err
	}
	tree, err := scaffold.Cluster{
		Keys:         keys,
		Coordinators: scaffold.Hosts(plan.Coordinators),
		BasePort:     plan.BasePort,
		Settings:     table.Fields,
		Lifetime:     s.Certificates.Lifetime,
		Seeds:        seeds,
	}.Tree(dir)
	if err != nil {
		return err
	}
	return tree.Write(dir)
}
