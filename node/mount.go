package node

import (
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
)

// mountedBackend refuses every request while the node's disk is away. The node then
// counts as down and gets its grace, instead of reporting all its chunks missing.
type mountedBackend struct {
	nodeapi.Backend
	dir *datadir.Dir
}

func (m mountedBackend) Admit(coordinator identity.Principal) error {
	if err := m.dir.Check(); err != nil {
		return err
	}
	return m.Backend.Admit(coordinator)
}

// mountedFS keeps a write that is under way from settling in the bare mount point,
// where the disk's return would hide it.
type mountedFS struct {
	disk.FS
	dir *datadir.Dir
}

func (m mountedFS) Mkdir(dir string) error {
	if err := m.dir.Check(); err != nil {
		return err
	}
	return m.FS.Mkdir(dir)
}
