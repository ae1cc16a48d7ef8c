// Package target opens the file or block device that an erasure overwrites. It
// refuses one that is in use, and never creates or resizes one.
package target

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// ErrInUse marks a target that something else has mounted, locked or open.
var ErrInUse = errors.New("it is in use")

// Target is an open target.
type Target struct {
	file *os.File
	size int64
}

// Open claims the regular file or block device at path until Close.
func Open(path string) (*Target, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	var file *os.File
	switch info.Mode().Type() {
	case 0:
		file, err = claimFile(path)
	case fs.ModeDevice:
		file, err = claimDevice(path, os.OpenFile)
	default:
		err = errors.New("it is neither a regular file nor a block device")
	}
	if err != nil {
		return nil, fmt.Errorf("refusing to erase %s: %w", path, err)
	}
	size, err := measure(file, info)
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("refusing to erase %s: %w", path, err)
	}
	return &Target{file, size}, nil
}

type openFunc func(path string, flag int, perm fs.FileMode) (*os.File, error)

func measure(file *os.File, expected fs.FileInfo) (int64, error) {
	opened, err := file.Stat()
	if err != nil {
		return 0, err
	}
	if !os.SameFile(opened, expected) {
		return 0, errors.New("it was replaced while it was opened")
	}
	// Stat gives no size for a device.
	size, err := file.Seek(0, io.SeekEnd)
	if err == nil && size == 0 {
		return 0, errors.New("it is empty")
	}
	return size, err
}

// Size is the capacity in bytes.
func (t *Target) Size() int64 { return t.size }

// Store overwrites the first n bytes with the next n of r, and syncs them.
func (t *Target) Store(r io.Reader, n int64) error {
	if n < 0 || n > t.size {
		return fmt.Errorf("%d bytes do not fit in %s, which holds %d", uint64(n), t.file.Name(), t.size)
	}
	written, err := io.CopyBuffer(io.NewOffsetWriter(t.file, 0), io.LimitReader(r, n), make([]byte, 1<<20))
	if err != nil {
		return err
	}
	if written < n {
		return fmt.Errorf("the connection dropped after %d of %d bytes", written, n)
	}
	return t.file.Sync()
}

// Content reads the whole target, from the medium where the system allows.
func (t *Target) Content() io.Reader {
	dropCache(t.file)
	return io.NewSectionReader(t.file, 0, t.size)
}

// Close gives up the claim.
func (t *Target) Close() error { return t.file.Close() }
