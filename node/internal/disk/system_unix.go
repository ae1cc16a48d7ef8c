//go:build unix

package disk

import (
	"io/fs"

	"golang.org/x/sys/unix"
)

func space(path string) (free, total int64, err error) {
	var s unix.Statfs_t
	if err := unix.Statfs(path, &s); err != nil {
		return 0, 0, &fs.PathError{Op: "statfs", Path: path, Err: err}
	}
	block := uint64(s.Bsize)
	return int64(s.Bavail * block), int64(s.Blocks * block), nil
}

func overloadErrors() []error { return nil }

func fullErrors() []error { return nil }
