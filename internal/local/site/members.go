package site

import (
	"cmp"
	"os"
	"slices"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/scaffold"
)

// Coordinators names the coordinators that have a folder here, in order.
func (s *Site) Coordinators() []string { return s.ofKind(identity.Coordinator) }

// Nodes names the nodes that have a folder here, in order.
func (s *Site) Nodes() []string { return s.ofKind(identity.Node) }

// Members names everything that has a folder with a config here, in order.
func (s *Site) Members() []string {
	entries, _ := os.ReadDir(s.dir) // a folder that is gone has no members
	var names []string
	for _, e := range entries {
		if _, err := os.Stat(s.Config(e.Name())); err == nil {
			names = append(names, e.Name())
		}
	}
	slices.SortFunc(names, api.CompareNames)
	return names
}

func (s *Site) ofKind(want identity.Kind) []string {
	return slices.DeleteFunc(s.Members(), func(name string) bool {
		kind, err := s.Kind(name)
		return err != nil || kind != want
	})
}

// Kind says whether a member is a coordinator or a node.
func (s *Site) Kind(name string) (identity.Kind, error) { return kindOf(s.Config(name)) }

func kindOf(config string) (identity.Kind, error) {
	file, err := configfile.Read(config)
	if err != nil {
		return "", err
	}
	kind, _ := scaffold.KindOf(file)
	return cmp.Or(kind, identity.Node), nil
}

// Member loads the addresses and paths of a coordinator or a node.
func (s *Site) Member(name string) (clusterconfig.Member, error) { return LoadMember(s.Config(name)) }

// LoadMember reads a config that may be a coordinator's or a node's.
func LoadMember(config string) (clusterconfig.Member, error) {
	kind, err := kindOf(config)
	if err != nil {
		return clusterconfig.Member{}, err
	}
	if kind == identity.Coordinator {
		cfg, err := clusterconfig.LoadCoordinator(config)
		return cfg.Member, err
	}
	cfg, err := clusterconfig.LoadNode(config)
	return cfg.Member, err
}

// Identity loads a member's credential.
func (s *Site) Identity(name string) (*identity.Identity, error) {
	m, err := s.Member(name)
	if err != nil {
		return nil, err
	}
	return identity.Load(m.TLS.CA, m.TLS.Cert, m.TLS.Key)
}
