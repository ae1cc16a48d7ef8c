package chaos

import (
	"context"
	"math"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/gossip"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/local/site"
)

// gossipLies has a node's key claim that the liar's address is that of another
// node, of a node that does not exist, and of a coordinator. The victim is dead for
// a while, since only then would the leader try a new address for it.
func (s *scene) gossipLies(ctx context.Context) error {
	nodes := s.pick(2)
	liar, victim := nodes[0], nodes[1]
	m, err := s.cluster.Member(liar)
	if err != nil {
		return err
	}
	s.say("%s claims to be %s, a new node and a coordinator", liar, victim)
	for name, kind := range map[string]identity.Kind{victim: identity.Node, "phantom": identity.Node, s.coordinators[0]: identity.Coordinator} {
		port, err := s.cluster.SparePorts(1)
		if err != nil {
			return err
		}
		g, err := gossip.Start(gossip.Config{
			Self:   gossip.Hint{Name: name, Kind: kind, Address: m.Advertise, Free: math.MaxInt64},
			Listen: site.Loopback(port), Seeds: m.Gossip.Seeds, Key: m.Gossip.Key,
		})
		if err != nil {
			return err
		}
		defer g.Close()
	}
	return s.down([]string{victim}, func() error {
		if err := s.awaitStatus(ctx, victim+" to be missed", site.InState(api.Dead, victim)); err != nil {
			return err
		}
		if err := s.endure(ctx); err != nil {
			return err
		}
		status, err := ask(ctx, s.run, api.Status, api.StatusRequest{})
		members := []api.Member{}
		for _, n := range status.Nodes {
			members = append(members, n.Member)
		}
		for _, c := range status.Coordinators {
			members = append(members, c.Member)
		}
		for _, other := range members {
			if other.Address == m.Advertise && other.Name != liar {
				return recovery.failf("the cluster believes that %s is at the address of %s", other.Name, liar)
			}
		}
		return err
	})
}
