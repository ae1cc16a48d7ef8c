package catalog

import (
	"iter"
	"math"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/internal/api"
)

// NodeID numbers the nodes from 1. It is never used twice.
type NodeID uint16

// Node is a storage node that has shown its certificate to a leader.
type Node struct {
	ID NodeID
	// Address is the last at which it did so.
	Name, Address, Zone string
	Draining            bool
	// Retired nodes are emptied, and then leave the cluster for good.
	Retired bool
	Record  collusion.Record
	// FailedReads counts the damage that reads have found since the last round.
	FailedReads NewDamage
}

// NewDamage counts chunks that were not known to be damaged before.
type NewDamage struct{ Wrong, Missing int }

func (d *NewDamage) add(v collusion.Verdict) {
	if v == collusion.Wrong {
		d.Wrong++
	} else {
		d.Missing++
	}
}

// Leaving reports whether the node should be emptied and get no new chunks.
func (n *Node) Leaving() bool {
	return n.Draining || n.Retired || n.Record.Standing == collusion.Excluded
}

// Load is what the catalog has on one node.
type Load struct{ Chunks, Bytes, Damaged, Unproven int64 }

// Node returns the node with that id.
func (s *State) Node(id NodeID) *Node { return s.Nodes[id-1] }

// Load returns what a node holds.
func (s *State) Load(id NodeID) Load {
	if int(id) > len(s.loads) {
		return Load{}
	}
	return s.loads[id-1]
}

// Gone reports whether a node has left the cluster.
func (s *State) Gone(n *Node) bool { return n.Retired && s.Load(n.ID).Chunks == 0 }

// Members yields the nodes that have not left.
func (s *State) Members() iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		for _, n := range s.Nodes {
			if !s.Gone(n) && !yield(n) {
				return
			}
		}
	}
}

// NodeNamed returns the member of that name.
func (s *State) NodeNamed(name string) (*Node, error) {
	for n := range s.Members() {
		if n.Name == name {
			return n, nil
		}
	}
	return nil, api.NotFound.Errorf(`there is no node %.80q; see "holdfast nodes"`, name)
}

func (s *State) editNode(id NodeID, edit func(*Node)) {
	n := *s.Node(id)
	edit(&n)
	s.Nodes = with(s.Nodes, int(id)-1, &n)
}

func (s *State) editNamed(name string, edit func(*Node)) error {
	n, err := s.NodeNamed(name)
	if err == nil {
		s.editNode(n.ID, edit)
	}
	return err
}

// Enrol adds a node, or records its new address or zone.
type Enrol struct{ Name, Address, Zone string }

func (c *Enrol) apply(s *State, _ *Result) error {
	if s.editNamed(c.Name, func(n *Node) { n.Address, n.Zone = c.Address, c.Zone }) == nil {
		return nil
	}
	if s.Revoked(c.Name) {
		return api.Denied.Errorf("node %s has been removed", c.Name)
	}
	if len(s.Nodes) == math.MaxUint16 {
		return api.Full.Errorf("the cluster has had its limit of %d nodes", len(s.Nodes))
	}
	s.Nodes = with(s.Nodes, len(s.Nodes), &Node{ID: NodeID(len(s.Nodes) + 1), Name: c.Name, Address: c.Address, Zone: c.Zone})
	return nil
}

// Drain starts or stops emptying a node.
type Drain struct {
	Name   string
	Cancel bool
}

func (c *Drain) apply(s *State, _ *Result) error {
	return s.editNamed(c.Name, func(n *Node) { n.Draining = !c.Cancel })
}

// Pardon gives a node a clean record.
type Pardon struct{ Name string }

func (c *Pardon) apply(s *State, _ *Result) error {
	return s.editNamed(c.Name, func(n *Node) { n.Record, n.FailedReads = collusion.Record{}, NewDamage{} })
}

// Rebalance starts or ends the evening out of the nodes.
type Rebalance struct{ Done bool }

func (c *Rebalance) apply(s *State, _ *Result) error {
	s.Rebalancing = !c.Done
	return nil
}
