package catalog

import (
	"iter"

	"github.com/holdfast/holdfast/internal/api"
)

// AccessKey is a credential for the S3 gateway. Its secret is derived from the
// master key and its ID, so the catalog does not hold it.
type AccessKey struct {
	ID, Name, Role string
	Buckets        []string
	Created        int64
}

// Keys yields all access keys.
func (s *State) Keys() iter.Seq[*AccessKey] { return s.keys.Scan }

// Key returns the access key with that id.
func (s *State) Key(id string) (*AccessKey, error) {
	k, ok := s.keys.Get(&AccessKey{ID: id})
	if !ok {
		return nil, api.NotFound.Errorf("there is no such access key")
	}
	return k, nil
}

func (s *State) keyNamed(name string) *AccessKey {
	for k := range s.Keys() {
		if k.Name == name {
			return k
		}
	}
	return nil
}

// AddKey stores a new access key.
type AddKey struct{ Key *AccessKey }

func (c *AddKey) apply(s *State, r *Result) error {
	if s.keyNamed(c.Key.Name) != nil {
		return api.Exists.Errorf("there is a key named %s already", c.Key.Name)
	}
	c.Key.Created = r.Time
	s.keys.Set(c.Key)
	return nil
}

// RevokeKey removes an access key.
type RevokeKey struct{ Name string }

func (c *RevokeKey) apply(s *State, _ *Result) error {
	k := s.keyNamed(c.Name)
	if k == nil {
		return api.NotFound.Errorf(`there is no key named %.80q; see "holdfast keys list"`, c.Name)
	}
	s.keys.Delete(k)
	return nil
}
