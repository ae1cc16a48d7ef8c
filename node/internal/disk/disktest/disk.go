// Package disktest is a disk in memory that can fail any call, hang, fill up,
// and lose what was not synced.
package disktest

import (
	"io/fs"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/holdfast/holdfast/node/internal/disk"
)

const sector = 512

// Call describes a call to the disk.
type Call struct {
	Op, Name      string // Op is the method's name
	Offset, Count int64  // of ReadAt and WriteAt
}

// Disk is a disk.FS.
type Disk struct {
	hook atomic.Pointer[func(Call) error]

	mu   sync.Mutex
	root *inode
	size int64
	open int
}

// An inode is a directory if it has names.
type inode struct {
	data, syncedData   []byte
	names, syncedNames map[string]*inode
}

func newDir() *inode { return &inode{names: map[string]*inode{}} }

// New returns an empty disk of 1 GiB.
func New() *Disk { return &Disk{root: newDir(), size: 1 << 30} }

// Intercept has hook called before every call, which fails if it returns an
// error. It may block. nil removes it.
func (d *Disk) Intercept(hook func(Call) error) { d.hook.Store(&hook) }

// Fill leaves only so many bytes free.
func (d *Disk) Fill(free int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.size = d.root.used() + free
}

// OpenFiles is the number of files that were not closed.
func (d *Disk) OpenFiles() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.open
}

// Edit changes a file durably, behind the back of those who use it.
func (d *Disk) Edit(name string, change func([]byte) []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	n := d.find(name)
	n.data = change(n.data)
	n.syncedData = slices.Clone(n.data)
}

// PowerLoss returns the disk as it would be found after a power cut now. With
// nil luck all that was not synced is gone. Otherwise luck decides for each
// directory, each file's length and each sector.
func (d *Disk) PowerLoss(luck *rand.Rand) *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	return &Disk{root: d.root.survivor(func() bool { return luck != nil && luck.IntN(2) == 0 }), size: d.size}
}

func (n *inode) survivor(lucky func() bool) *inode {
	if n.names != nil {
		names, dir := n.syncedNames, newDir()
		if lucky() {
			names = n.names
		}
		for _, name := range slices.Sorted(maps.Keys(names)) {
			dir.names[name] = names[name].survivor(lucky)
		}
		dir.syncedNames = maps.Clone(dir.names)
		return dir
	}
	data := make([]byte, len(n.syncedData))
	if lucky() {
		data = make([]byte, len(n.data))
	}
	copy(data, n.syncedData)
	for at := 0; at < len(data); at += sector {
		if lucky() {
			copy(data[at:min(at+sector, len(data))], n.data[at:])
		}
	}
	return &inode{data: data, syncedData: slices.Clone(data)}
}

func (n *inode) used() int64 {
	used := int64(len(n.data))
	for _, child := range n.names {
		used += child.used()
	}
	return used
}

func (d *Disk) find(name string) *inode {
	n := d.root
	for part := range strings.SplitSeq(name, "/") {
		if n != nil && part != "." {
			n = n.names[part]
		}
	}
	return n
}

// do runs one call under the lock. Unless its hook fails it, act gets nil.
func (d *Disk) do(c Call, act func(injected error) error) error {
	var err error
	if hook := d.hook.Load(); hook != nil && *hook != nil {
		err = (*hook)(c)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if err = act(err); err != nil {
		return &fs.PathError{Op: c.Op, Path: c.Name, Err: err}
	}
	return nil
}

// at runs a call on a name, whose directory must exist. n is nil if the name does not.
func (d *Disk) at(op, name string, mustExist bool, act func(dir, n *inode) error) error {
	return d.do(Call{Op: op, Name: name}, func(err error) error {
		dir, n := d.find(path.Dir(name)), d.find(name)
		if err != nil {
			return err
		}
		if dir == nil || mustExist && n == nil {
			return fs.ErrNotExist
		}
		return act(dir, n)
	})
}

// Open implements disk.FS.
func (d *Disk) Open(name string, mode disk.Mode) (f disk.File, err error) {
	if mode == disk.Stream {
		mode = disk.Create // bytes that pass the page cache need a sync all the same
	}
	err = d.at("Open", name, mode != disk.Create, func(dir, n *inode) error {
		if mode == disk.Create {
			if n != nil {
				return fs.ErrExist
			}
			n = new(inode)
			dir.names[path.Base(name)] = n
		}
		d.open++
		f = &file{disk: d, inode: n, name: name, mode: mode}
		return nil
	})
	return f, err
}

// Stat implements disk.FS.
func (d *Disk) Stat(name string) (size int64, err error) {
	err = d.at("Stat", name, true, func(_, n *inode) error {
		size = int64(len(n.data))
		return nil
	})
	return size, err
}

// List implements disk.FS.
func (d *Disk) List(dir string) (names []string, err error) {
	err = d.at("List", dir, true, func(_, n *inode) error {
		names = slices.Sorted(maps.Keys(n.names))
		return nil
	})
	return names, err
}

// Mkdir implements disk.FS.
func (d *Disk) Mkdir(name string) error {
	return d.at("Mkdir", name, false, func(dir, n *inode) error {
		if n == nil && d.root.used() >= d.size {
			return syscall.ENOSPC
		}
		if n == nil {
			dir.names[path.Base(name)] = newDir()
		}
		return nil
	})
}

// Rename implements disk.FS.
func (d *Disk) Rename(from, to string) error {
	return d.at("Rename", from, true, func(dir, n *inode) error {
		target := d.find(path.Dir(to))
		if target == nil {
			return fs.ErrNotExist
		}
		delete(dir.names, path.Base(from))
		target.names[path.Base(to)] = n
		return nil
	})
}

// Remove implements disk.FS.
func (d *Disk) Remove(name string) error {
	return d.at("Remove", name, true, func(dir, _ *inode) error {
		delete(dir.names, path.Base(name))
		return nil
	})
}

// SyncDir implements disk.FS.
func (d *Disk) SyncDir(dir string) error {
	return d.at("SyncDir", dir, true, func(_, n *inode) error {
		n.syncedNames = maps.Clone(n.names)
		return nil
	})
}

// Space implements disk.FS.
func (d *Disk) Space() (free, total int64, err error) {
	err = d.at("Space", ".", true, func(_, _ *inode) error {
		free, total = d.size-d.root.used(), d.size
		return nil
	})
	return free, total, err
}
