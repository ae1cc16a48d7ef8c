package site

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// ChunkFile finds a live chunk on a node's disk. Only a chunk of 64 KiB or
// more has a file of its own; for any other the error is fs.ErrNotExist.
func (s *Site) ChunkFile(node, id string) (string, error) {
	m, err := s.Member(node)
	if err != nil {
		return "", err
	}
	var found string
	err = filepath.WalkDir(m.Data, func(path string, e fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil // the node is at work
		case err != nil:
			return err
		case e.Name() == id && e.Type().IsRegular():
			found = path
			return fs.SkipAll
		}
		return nil
	})
	if err == nil && found == "" {
		err = fmt.Errorf("chunk %s of node %s: %w", id, node, fs.ErrNotExist)
	}
	return found, err
}

// FlipBit inverts one bit in the middle of a chunk's file, as a failing disk would.
func (s *Site) FlipBit(node, id string) error {
	path, err := s.ChunkFile(node, id)
	if err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	var b [1]byte
	if _, err := f.ReadAt(b[:], info.Size()/2); err != nil {
		return err
	}
	b[0] ^= 1
	if _, err := f.WriteAt(b[:], info.Size()/2); err != nil {
		return err
	}
	return f.Sync()
}
