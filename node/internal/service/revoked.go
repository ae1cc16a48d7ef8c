package service

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/holdfast/holdfast/internal/durable"
	"github.com/holdfast/holdfast/internal/identity"
)

const (
	revokedVersion = 1
	maxRevoked     = 1 << 16
)

type revokedFile struct {
	Version      int      `json:"version"`
	Coordinators []string `json:"coordinators"`
}

// Revoked is the durable set of coordinators that a node refuses.
type Revoked struct {
	path  string
	names atomic.Pointer[[]string] // sorted; read without waiting for a save

	mu      sync.Mutex
	unsaved bool
}

// LoadRevoked reads the set at path. A damaged file is an error, since to
// ignore it would let revoked coordinators back in.
func LoadRevoked(path string) (*Revoked, error) {
	var names []string
	data, err := os.ReadFile(path)
	if err == nil {
		if names, err = parseRevoked(data); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	r := &Revoked{path: path}
	r.names.Store(&names)
	return r, nil
}

func parseRevoked(data []byte) ([]string, error) {
	var file revokedFile
	err := json.Unmarshal(data, &file)
	switch {
	case file.Version > revokedVersion:
		return nil, fmt.Errorf("it has format %d, but this holdfast reads up to %d; upgrade it", file.Version, revokedVersion)
	case err != nil || file.Version < 1:
		return nil, errors.New("the list of revoked coordinators is damaged; copy it from another node")
	}
	slices.Sort(file.Coordinators)
	return slices.Compact(file.Coordinators), nil
}

// Admit implements nodeapi.Backend.
func (r *Revoked) Admit(coordinator string) error {
	if _, found := slices.BinarySearch(*r.names.Load(), coordinator); found {
		return fmt.Errorf("coordinator %s is revoked", coordinator)
	}
	return nil
}

// Revoke implements nodeapi.Backend. The names are refused even if they cannot be saved.
func (r *Revoked) Revoke(_ context.Context, coordinators []string) error {
	for _, name := range coordinators {
		if err := identity.CheckName(name); err != nil {
			return err
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	old := *r.names.Load()
	names := slices.Concat(old, coordinators)
	slices.Sort(names)
	if names = slices.Compact(names); len(names) > maxRevoked {
		return fmt.Errorf("a node keeps at most %d revoked coordinators", maxRevoked)
	}
	if len(names) == len(old) && !r.unsaved {
		return nil
	}
	r.names.Store(&names)
	data, err := json.Marshal(revokedFile{Version: revokedVersion, Coordinators: names})
	if err == nil {
		err = durable.WriteFile(r.path, append(data, '\n'), 0o600)
	}
	r.unsaved = err != nil
	return err
}
