package clusterconfig

import (
	"errors"
	"fmt"

	"filippo.io/age"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/scaffold"
	"github.com/holdfast/holdfast/internal/settings"
)

// Plan describes a new cluster for [Init], or its new coordinators for
// coordinator.Restore.
type Plan struct {
	// Coordinators needs at least one Host. An odd number makes the best quorum.
	Coordinators []Host
	// Nodes needs one Host for each chunk of a stripe, which is six by default.
	Nodes []Host
	// BasePort is the first port; 0 is 7400. Each member in turn takes the next
	// three, for TLS, gossip and metrics, the coordinators first.
	BasePort int
	// Set changes [Settings] from their defaults. Each is KEY=VALUE, such as
	// "stripe.k=2" or "audit.every=12h".
	Set []string
}

// Host says where one member of a [Plan] is to run. The zero Host is on loopback.
type Host struct {
	Name    string // of the member; if empty, c1, c2, ... or n1, n2, ... by position
	Address string // the host name or IP address at which others reach it, with no port
	Zone    string // as in [Node]; a coordinator has none
}

// Init makes the keys of a new cluster and writes, under dir:
//
//	NAME/config.toml   for each member, in a folder that can move to its host
//	client.toml        for the client "admin", with its credential in client/
//	recovery.key       which opens backups, unless plan sets backup.recipient
//
// It overwrites nothing, and leaves nothing behind if it fails.
func Init(dir string, plan Plan) error {
	var s Settings
	table := settings.Bind(&s)
	if err := table.Reset(); err != nil {
		return err
	}
	if err := table.Override(plan.Set); err != nil {
		return err
	}
	var recovery *age.X25519Identity
	if s.Backup.Recipient == "" {
		var err error
		if recovery, err = age.GenerateX25519Identity(); err != nil {
			return err
		}
		s.Backup.Recipient = recovery.Recipient().String()
	}
	if err := table.Check(); err != nil {
		return err
	}
	if err := checkWidth(s.Stripe, len(plan.Nodes)); err != nil {
		return err
	}
	keys, err := identity.NewKeys()
	if err != nil {
		return err
	}
	tree, err := scaffold.Cluster{
		Keys:         keys,
		Coordinators: scaffold.Hosts(plan.Coordinators),
		Nodes:        scaffold.Hosts(plan.Nodes),
		BasePort:     plan.BasePort,
		Settings:     table.Fields,
		Lifetime:     s.Certificates.Lifetime,
	}.Tree(dir)
	if err != nil {
		return err
	}
	if recovery != nil {
		tree.AddSecret(scaffold.RecoveryKeyFile, fmt.Appendf(nil,
			"# This key opens the backups of holdfast cluster %s.\n# Keep it away from the cluster's machines.\n# public key: %s\n%s\n",
			keys.Cluster, recovery.Recipient(), recovery))
	}
	return tree.Write(dir)
}

// checkWidth refuses a stripe that is wider than the cluster, and offers one
// that fits and keeps as much of the redundancy as it can.
func checkWidth(s Stripe, nodes int) error {
	if nodes == 0 {
		return errors.New("a cluster needs at least one node")
	}
	if nodes >= s.K+s.M {
		return nil
	}
	m := min(s.M, nodes/2)
	return fmt.Errorf("a %d+%d stripe needs %d nodes, and the cluster has %s; add nodes, or pass --set stripe.k=%d --set stripe.m=%d",
		s.K, s.M, s.K+s.M, console.Count(nodes, "node"), nodes-m, m)
}
