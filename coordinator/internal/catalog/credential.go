package catalog

import (
	"iter"

	"github.com/holdfast/holdfast/internal/api"
)

// Credential is a name that has been issued or revoked. Certificates are
// revoked by name, so a name is never issued twice.
type Credential struct {
	Name, Kind, Role string
	Buckets          []string
	Issued           int64
	Revoked          bool
}

// Credentials yields all credentials in order.
func (s *State) Credentials() iter.Seq[*Credential] { return s.credentials.Scan }

// Credential returns the credential of that name, or nil.
func (s *State) Credential(name string) *Credential {
	c, _ := s.credentials.Get(&Credential{Name: name})
	return c
}

// Revoked reports whether certificates of that name are no longer accepted.
func (s *State) Revoked(name string) bool {
	c := s.Credential(name)
	return c != nil && c.Revoked
}

// Issue claims a name for a new credential.
type Issue struct{ Credential *Credential }

func (c *Issue) apply(s *State, r *Result) error {
	name := c.Credential.Name
	if _, err := s.NodeNamed(name); err == nil || s.Credential(name) != nil {
		return api.Exists.Errorf("the name %s is or was in use, and names are not reused; choose another", name)
	}
	c.Credential.Issued = r.Time
	s.credentials.Set(c.Credential)
	return nil
}

// Revoke retires a name. A node of that name is still read from, which is safe,
// until it has been emptied.
type Revoke struct {
	Name, Kind string
	// IfEmpty refuses a node that still holds chunks.
	IfEmpty bool
}

func (c *Revoke) apply(s *State, _ *Result) error {
	if n, err := s.NodeNamed(c.Name); err == nil {
		if held := s.Load(n.ID).Chunks; c.IfEmpty && held > 0 {
			return api.NotEmpty.Errorf(`node %s still holds chunks (%d); empty it with "holdfast nodes drain %[1]s --wait"`, c.Name, held)
		}
		s.editNode(n.ID, func(n *Node) { n.Retired = true })
	}
	revoked := Credential{Name: c.Name, Kind: c.Kind}
	if old := s.Credential(c.Name); old != nil {
		revoked = *old
	}
	revoked.Revoked = true
	s.credentials.Set(&revoked)
	return nil
}

// Reinstate frees a name for a coordinator of a restored catalog. The new epoch
// shuts out whichever coordinator had it before.
func (s *State) Reinstate(name, kind string) error {
	c := s.Credential(name)
	if _, err := s.NodeNamed(name); err == nil || c != nil && c.Kind != kind {
		return api.Exists.Errorf("the name %s is that of a node or client; give the coordinators other names", name)
	}
	s.credentials.Delete(&Credential{Name: name})
	return nil
}
