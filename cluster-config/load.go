package clusterconfig

import (
	"errors"

	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/settings"
)

// LoadNode reads a node's config file, and the gossip key that it names.
// The files of its credential must exist.
func LoadNode(path string) (Node, error) {
	l, err := load(path, identity.Node, nil)
	if err != nil {
		return Node{}, err
	}
	n := Node{Member: l.member(), Zone: l.Zone, Capacity: l.Capacity, Reserve: l.Reserve}
	if len(n.Gossip.Seeds) == 0 {
		l.fail(errors.New("expected the gossip address of at least one coordinator, or none will find this node"), "gossip.seeds")
	}
	if l.err != nil {
		return Node{}, l.err
	}
	return n, nil
}

// LoadCoordinator reads a coordinator's config file, and the gossip key that it
// names. The files of its credential and of the cluster's secrets must exist.
func LoadCoordinator(path string) (Coordinator, error) {
	var c Coordinator
	table := settings.Bind(&c.Settings)
	if err := table.Reset(); err != nil {
		return Coordinator{}, err
	}
	l, err := load(path, identity.Coordinator, table.Fields)
	if err != nil {
		return Coordinator{}, err
	}
	if keys, err := table.Conflict(); err != nil {
		l.fail(err, keys...)
	}
	c.Member, c.Keys = l.member(), l.existing("keys", l.Keys)
	if c.Backup.Dir != "" {
		c.Backup.Dir = l.resolve("backup.dir", c.Backup.Dir)
	}
	if l.err != nil {
		return Coordinator{}, l.err
	}
	return c, nil
}

// LoadClient reads a client's config file, such as the client.toml that [Init]
// writes. The files of its credential must exist.
func LoadClient(path string) (Client, error) {
	l, err := load(path, identity.Client, nil)
	if err != nil {
		return Client{}, err
	}
	if len(l.Coordinators) == 0 {
		l.fail(errors.New("expected the address of at least one coordinator"), "coordinators")
	}
	c := Client{Coordinators: l.Coordinators, TLS: l.credential()}
	if l.err != nil {
		return Client{}, l.err
	}
	return c, nil
}
