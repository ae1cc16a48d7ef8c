package disktest

import (
	"io"
	"slices"
	"syscall"
	"unsafe"

	"github.com/holdfast/holdfast/node/internal/disk"
)

type file struct {
	disk  *Disk
	inode *inode
	name  string
	mode  disk.Mode
}

func (f *file) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.disk.do(Call{"ReadAt", f.name, offset, int64(len(p))}, func(err error) error {
		address := int64(uintptr(unsafe.Pointer(unsafe.SliceData(p))))
		if f.mode == disk.Direct && (address|offset|int64(len(p)))%disk.Align != 0 {
			return syscall.EINVAL
		}
		if err == nil && offset < int64(len(f.inode.data)) {
			n = copy(p, f.inode.data[offset:])
		}
		return err
	})
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

// WriteAt writes half of p when it is made to fail, and what fits when the disk is full.
func (f *file) WriteAt(p []byte, offset int64) (n int, err error) {
	err = f.disk.do(Call{"WriteAt", f.name, offset, int64(len(p))}, func(err error) error {
		if f.mode != disk.Update && f.mode != disk.Create {
			return syscall.EBADF
		}
		if err != nil {
			p = p[:len(p)/2]
		}
		if grow := offset + int64(len(p)) - int64(len(f.inode.data)); grow > 0 {
			if free := f.disk.size - f.disk.root.used(); grow > free {
				grow, err = free, syscall.ENOSPC
			}
			f.inode.data = append(f.inode.data, make([]byte, grow)...)
		}
		n = copy(f.inode.data[min(offset, int64(len(f.inode.data))):], p)
		return err
	})
	return n, err
}

// Sync that fails forgets the unsynced bytes, as Linux may, so that a second
// Sync succeeds without having saved them.
func (f *file) Sync() error {
	return f.disk.do(Call{Op: "Sync", Name: f.name}, func(err error) error {
		if n := f.inode; err != nil {
			clear(n.data[copy(n.data, n.syncedData):])
		} else {
			n.syncedData = slices.Clone(n.data)
		}
		return err
	})
}

func (f *file) Size() (size int64, err error) {
	err = f.disk.do(Call{Op: "Size", Name: f.name}, func(err error) error {
		size = int64(len(f.inode.data))
		return err
	})
	return size, err
}

func (f *file) Close() error {
	return f.disk.do(Call{Op: "Close", Name: f.name}, func(err error) error {
		f.disk.open--
		return err
	})
}
