package scaffold

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	cf "github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
)

// Cluster is founding coordinators, nodes and a first client.
type Cluster struct {
	Keys                *identity.Keys
	Coordinators, Nodes []Host
	BasePort            int
	Settings            cf.Fields
	Lifetime            time.Duration // of the certificates
	Seeds               []string      // besides the coordinators
}

// Hosts converts a list of clusterconfig.Host.
func Hosts[H ~struct{ Name, Address, Zone string }](hosts []H) []Host {
	converted := make([]Host, len(hosts))
	for i, h := range hosts {
		converted[i] = Host(h)
	}
	return converted
}

// Tree checks the cluster, issues its credentials, and returns the files that
// are to go into dir.
func (c Cluster) Tree(dir string) (*Tree, error) {
	members, err := c.members()
	if err != nil {
		return nil, err
	}
	if err := vacant(filepath.Join(dir, ClientFile)); err != nil {
		return nil, fmt.Errorf("cannot make a cluster in %s: %w", dir, err)
	}
	var founders []datadir.Founder
	var addresses, seeds []string
	for _, m := range members {
		config, err := place(m.Principal, m.Host, m.Port)
		if err == nil {
			err = vacant(filepath.Join(dir, m.Principal.Name))
		}
		if err != nil {
			return nil, err
		}
		if m.Principal.Kind == identity.Coordinator {
			address := cmp.Or(config.Advertise, config.Listen)
			founders = append(founders, datadir.Founder{Name: m.Principal.Name, Address: address})
			addresses = append(addresses, address)
			seeds = append(seeds, cmp.Or(config.GossipAdvertise, config.GossipListen))
		}
	}
	for _, seed := range c.Seeds {
		if !slices.Contains(seeds, seed) {
			seeds = append(seeds, seed)
		}
	}
	tree := new(Tree)
	for _, m := range members {
		m.GossipKey, m.Seeds = c.Keys.Gossip, seeds
		if m.Principal.Kind == identity.Coordinator {
			m.Keys, m.Settings, m.Founders = c.Keys.Encode(), c.Settings, founders
		}
		if m.Credential, err = c.Keys.Issue(m.Principal, c.Lifetime); err != nil {
			return nil, err
		}
		if err := tree.AddMember(m.Principal.Name, m); err != nil {
			return nil, err
		}
	}
	admin, err := c.Keys.Issue(identity.Principal{Kind: identity.Client, Name: "admin", Role: identity.Admin}, c.Lifetime)
	if err != nil {
		return nil, err
	}
	return tree, tree.AddClient(admin, addresses)
}

// members gives each host its name and ports.
func (c Cluster) members() ([]Member, error) {
	if len(c.Coordinators) == 0 {
		return nil, errors.New("a cluster needs at least one coordinator")
	}
	base, hosts := cmp.Or(c.BasePort, DefaultPort), slices.Concat(c.Coordinators, c.Nodes)
	if ports := PortsPerMember * len(hosts); base < 1 || base > lastPort-ports+1 {
		return nil, fmt.Errorf("base port %d: %d members need %d ports in a row, between 1 and %d", base, len(hosts), ports, lastPort)
	}
	// Names become folders, and some file systems ignore case and a last dot.
	taken := map[string]string{ClientFile: "the client's config", clientFolder: "the client's credential", RecoveryKeyFile: "the recovery key"}
	members := make([]Member, len(hosts))
	for i, h := range hosts {
		kind, number := identity.Coordinator, i+1
		if i >= len(c.Coordinators) {
			kind, number = identity.Node, number-len(c.Coordinators)
		}
		p := identity.Principal{Cluster: c.Keys.Cluster, Kind: kind, Name: cmp.Or(h.Name, string(kind[:1])+strconv.Itoa(number))}
		if err := identity.CheckName(p.Name); err != nil {
			return nil, fmt.Errorf("%s: %w", kind, err)
		}
		folder := strings.TrimRight(strings.ToLower(p.Name), ".")
		if owner, ok := taken[folder]; ok {
			return nil, fmt.Errorf("%s: expected a name of its own, but %s has that one", p, owner)
		}
		taken[folder] = p.String()
		members[i] = Member{Principal: p, Host: h, Port: base + PortsPerMember*i}
	}
	return members, nil
}
