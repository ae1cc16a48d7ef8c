// Package disk is a node's only way to its chunks, so that tests can put a
// failing disk in its place. Names are relative to the data directory and use
// slashes.
package disk

import (
	"errors"
	"io"
	"syscall"
)

// Mode says what a file is opened for.
type Mode uint8

// The modes.
const (
	Read   Mode = iota
	Direct      // read past the page cache; see Window
	Update      // read and write a file that exists
	Create      // write to a new file
	Stream      // the same, in order, and past the page cache while writes are aligned
)

// FS is a directory tree. No change is durable until it is synced.
type FS interface {
	Open(name string, mode Mode) (File, error)
	// Stat returns the size of a file. Anything else does not exist.
	Stat(name string) (size int64, err error)
	List(dir string) (names []string, err error)
	// Mkdir succeeds if the directory exists.
	Mkdir(dir string) error
	Rename(from, to string) error
	Remove(name string) error
	SyncDir(dir string) error
	Space() (free, total int64, err error)
}

// File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	Sync() error
}

// Overloaded reports whether err tells of the process's or the system's
// condition, and so says nothing about the file.
func Overloaded(err error) bool {
	return oneOf(err, syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM, syscall.ENOBUFS, syscall.EAGAIN, syscall.EINTR, syscall.ETIMEDOUT) ||
		oneOf(err, overloadErrors()...)
}

// Full reports whether err means that the file system has no room.
func Full(err error) bool {
	return oneOf(err, syscall.ENOSPC, syscall.EDQUOT) || oneOf(err, fullErrors()...)
}

func oneOf(err error, kinds ...error) bool {
	for _, kind := range kinds {
		if errors.Is(err, kind) {
			return true
		}
	}
	return false
}
