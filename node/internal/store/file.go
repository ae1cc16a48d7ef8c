package store

import (
	"bytes"
	"errors"
	"io"
	"io/fs"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
)

// The first wideUploads that run at once write disk.MaxBuffer at a time, and
// further ones narrowBuffer.
const (
	wideUploads  = 32
	narrowBuffer = 256 << 10
)

// Upload stores all of body as one chunk, like Put. If body ends with anything
// but io.EOF, nothing is stored.
func (s *Store) Upload(id nodeapi.ChunkID, body io.Reader) error {
	if s.Usage().Free == 0 {
		return nodeapi.ErrFull
	}
	size := disk.MaxBuffer
	if s.uploads.Add(1) > wideUploads {
		size = narrowBuffer
	}
	defer s.uploads.Add(-1)
	buffer := disk.GetBuffer(size)
	defer buffer.Release()
	ended := false
	// Unlike io.ReadFull, next tells a body that ended from one that broke.
	next := func() ([]byte, error) {
		n := 0
		for n < len(buffer.Bytes) && !ended {
			more, err := body.Read(buffer.Bytes[n:])
			n += more
			if ended = err == io.EOF; err != nil && !ended {
				return nil, err
			}
		}
		return buffer.Bytes[:n], nil
	}
	first, err := next()
	if err != nil {
		return err
	}
	if ended {
		return s.Put([]nodeapi.Chunk{{ID: id, Data: first}})[0]
	}
	return s.putFile(id, first, next)
}

// putFile stores block, and whatever next returns up to its first empty block.
func (s *Store) putFile(id nodeapi.ChunkID, block []byte, next func() ([]byte, error)) error {
	var held int64
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.space.held -= held
	}()
	// Filling the page cache costs a long upload more than all else that it does.
	mode := disk.Stream
	if next == nil {
		mode = disk.Create
	}
	name, err := s.writeTemp(mode, func(f disk.File) (err error) {
		for ; len(block) > 0 && err == nil; block, err = next() {
			if err := s.hold(int64(len(block))); err != nil {
				return err
			}
			at := held
			held += int64(len(block))
			if _, err := f.WriteAt(block, at); err != nil || next == nil {
				return err
			}
		}
		return err
	})
	if err != nil {
		return writeError(err)
	}
	e := entry{id: id, length: held}
	if err = s.publish(name, e); errors.Is(err, errBusy) {
		err = s.confirmFile(e, name)
	} else if err == nil {
		return nil
	}
	_ = s.fs.Remove(name)
	return writeError(err)
}

// publish gives a synced temporary file the chunk's name, unless that is taken.
func (s *Store) publish(temp string, e entry) error {
	lock := &s.names[e.id.Stripe[0]]
	lock.Lock()
	defer lock.Unlock()
	s.mu.Lock()
	old, known := s.index.Get(e)
	if s.writing[e.id] || known && (old.pack != 0 || old.trashed()) {
		s.mu.Unlock()
		return errBusy
	}
	s.writing[e.id] = true
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.writing, e.id)
	}()

	// The disk, not the index, says whether the name is free: files come and go
	// under a running node.
	name, folder := fileOf(e), folderOf(e.id)
	if _, err := s.fs.Stat(name); err == nil {
		return errBusy
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := s.folders.within(folder, func() error { return s.fs.Rename(temp, name) }); err != nil {
		return err
	}
	if err := s.folders.sync(folder); err != nil {
		_ = s.fs.Remove(name)
		return err
	}
	s.set(e)
	return nil
}

func (s *Store) confirmFile(e entry, temp string) error {
	f, err := s.fs.Open(temp, disk.Read)
	if err != nil {
		return err
	}
	defer f.Close()
	return s.confirm(e.id, e.length, io.NewSectionReader(f, 0, e.length))
}

// confirm acknowledges a repeated write if the disk holds the same bytes. It
// syncs them, as the first write may have been cut off before it did.
func (s *Store) confirm(id nodeapi.ChunkID, length int64, want io.Reader) error {
	chunk, err := s.Open(id, length, disk.Direct)
	if err != nil {
		return err
	}
	defer chunk.File.Close()
	stored, offered := disk.GetBuffer(4*FileSize), disk.GetBuffer(2*FileSize)
	defer stored.Release()
	defer offered.Release()
	for at := int64(0); at < length; at += int64(len(offered.Bytes)) {
		part := offered.Bytes[:min(int64(len(offered.Bytes)), length-at)]
		if _, err := io.ReadFull(want, part); err != nil {
			return err
		}
		have, err := stored.Fill(chunk.File, chunk.Offset+at, int64(len(part)))
		if err != nil {
			return err
		}
		if !bytes.Equal(have, part) {
			return errTaken
		}
	}
	e, ok := s.lookup(id)
	switch {
	case !ok || e.trashed():
		return errTrashed
	case e.pack == 0:
		return s.folders.sync(folderOf(id))
	}
	f, err := s.fs.Open(packName(e.pack), disk.Update)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close(), s.folders.sync(packsDir))
}
