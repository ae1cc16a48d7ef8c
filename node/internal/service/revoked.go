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
	Epoch        uint32   `json:"epoch,omitempty"`
	Coordinators []string `json:"coordinators"` // sorted
}

// Revoked is the durable set of coordinators that a node refuses: those that a
// restore has replaced, and some of the latest epoch by name.
type Revoked struct {
	path string
	set  atomic.Pointer[revokedFile] // read without waiting for a save

	mu      sync.Mutex
	unsaved bool
}

// LoadRevoked reads the set at path. A damaged file is an error, since to
// ignore it would let revoked coordinators back in.
func LoadRevoked(path string) (*Revoked, error) {
	var set revokedFile
	data, err := os.ReadFile(path)
	if err == nil {
		if set, err = parseRevoked(data); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	r := &Revoked{path: path}
	r.set.Store(&set)
	return r, nil
}

func parseRevoked(data []byte) (file revokedFile, err error) {
	err = json.Unmarshal(data, &file)
	switch {
	case file.Version > revokedVersion:
		return file, fmt.Errorf("it has format %d, but this holdfast reads up to %d; upgrade it", file.Version, revokedVersion)
	case err != nil || file.Version < 1:
		return file, errors.New("the list of revoked coordinators is damaged; copy it from another node")
	}
	slices.Sort(file.Coordinators)
	file.Coordinators = slices.Compact(file.Coordinators)
	return file, nil
}

// Admit implements nodeapi.Backend. A coordinator of a later epoch displaces all
// earlier ones, and with them their list of names.
func (r *Revoked) Admit(coordinator identity.Principal) error {
	if coordinator.Epoch > r.set.Load().Epoch {
		r.mu.Lock()
		if coordinator.Epoch > r.set.Load().Epoch {
			_ = r.save(revokedFile{Epoch: coordinator.Epoch}) // a full node must still serve; it learns again after a restart
		}
		r.mu.Unlock()
	}
	set := r.set.Load()
	if coordinator.Epoch < set.Epoch {
		return fmt.Errorf("%s has been replaced by a restore from a backup", coordinator)
	}
	if _, found := slices.BinarySearch(set.Coordinators, coordinator.Name); found {
		return fmt.Errorf("%s is revoked", coordinator)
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
	old := r.set.Load()
	names := slices.Concat(old.Coordinators, coordinators)
	slices.Sort(names)
	if names = slices.Compact(names); len(names) > maxRevoked {
		return fmt.Errorf("a node keeps at most %d revoked coordinators", maxRevoked)
	}
	if len(names) == len(old.Coordinators) && !r.unsaved {
		return nil
	}
	return r.save(revokedFile{Epoch: old.Epoch, Coordinators: names})
}

func (r *Revoked) save(set revokedFile) error {
	set.Version = revokedVersion
	r.set.Store(&set)
	data, err := json.Marshal(set)
	if err == nil {
		err = durable.WriteFile(r.path, append(data, '\n'), 0o600)
	}
	r.unsaved = err != nil
	return err
}
