// Package datadir marks a data directory as one member's, and lets one process
// at a time use it. A disk that is not mounted, or is someone else's, is
// refused, where it would otherwise look like a member that lost everything.
package datadir

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/holdfast/holdfast/internal/durable"
	"github.com/holdfast/holdfast/internal/formats"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/textfile"
)

const (
	markerFile = "holdfast.json"
	format     = formats.DataDir
)

// ErrUnmarked means that the directory is missing or empty.
var ErrUnmarked = errors.New("missing or empty")

var errInUse = errors.New("in use by another process")

type marker struct {
	Format  int           `json:"format"`
	Cluster string        `json:"cluster"`
	Kind    identity.Kind `json:"kind"`
	Name    string        `json:"name"`
}

// Dir is an open data directory.
type Dir struct {
	locked *os.File
	marker fs.FileInfo
}

// Create marks dir as p's, and makes it if need be. It refuses a directory
// that already holds anything.
func Create(dir string, p identity.Principal) error {
	var m marker
	if err := readJSON(filepath.Join(dir, markerFile), &m); err == nil {
		return fmt.Errorf("data directory %s already belongs to %s %s of cluster %s", dir, m.Kind, m.Name, m.Cluster)
	}
	name, err := firstEntry(dir)
	if err != nil {
		return fmt.Errorf("data directory: %w", err)
	}
	if name != "" {
		return fmt.Errorf("data directory %s is not empty: it holds %q", dir, name)
	}
	if err := makeDir(filepath.Clean(dir)); err != nil {
		return fmt.Errorf("data directory: %w", err)
	}
	return writeJSON(filepath.Join(dir, markerFile), marker{format, p.Cluster, p.Kind, p.Name})
}

// Inspect checks that dir is p's. It takes no lock, so it disturbs no member.
func Inspect(dir string, p identity.Principal) error {
	var m marker
	switch err := readJSON(filepath.Join(dir, markerFile), &m); {
	case errors.Is(err, fs.ErrNotExist):
		return unmarked(dir, p)
	case err != nil:
		return fmt.Errorf("data directory: %w", err)
	case m.Cluster != p.Cluster:
		return fmt.Errorf("data directory %s belongs to another cluster: it is that of %s %s in cluster %s, and this is cluster %s",
			dir, m.Kind, m.Name, m.Cluster, p.Cluster)
	case m.Kind != p.Kind || m.Name != p.Name:
		return fmt.Errorf("data directory %s belongs to %s %s, not to %s; is the right disk mounted?", dir, m.Kind, m.Name, p)
	}
	return nil
}

// Open checks that dir is p's, and locks it until Close or the process's end.
func Open(dir string, p identity.Principal) (*Dir, error) {
	if err := Inspect(dir, p); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, markerFile)
	// The lock is on the marker itself, so that a full or read-only disk opens
	// too. NFS locks only what is open for writing, so that is tried first.
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		if f, err = os.Open(path); err != nil {
			return nil, fmt.Errorf("data directory: %w", err)
		}
	}
	if err := lock(f); err != nil {
		f.Close()
		return nil, fmt.Errorf("data directory %s: %w", dir, err)
	}
	info, err := f.Stat()
	if err != nil {
		f.Close()
		return nil, fmt.Errorf("data directory: %w", err)
	}
	return &Dir{f, info}, nil
}

// Check fails if the directory's path no longer leads to the directory that was
// opened, as when its disk has been unmounted.
func (d *Dir) Check() error {
	if info, err := os.Stat(d.locked.Name()); errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(info, d.marker) {
		return fmt.Errorf("data directory %s has gone or been replaced since the start; is the disk mounted?", filepath.Dir(d.locked.Name()))
	}
	return nil
}

// Close releases the directory.
func (d *Dir) Close() error {
	// A child that is being forked shares the file for a moment, and would keep
	// the lock past a bare close.
	return errors.Join(unlock(d.locked), d.locked.Close())
}

func unmarked(dir string, p identity.Principal) error {
	name, err := firstEntry(dir)
	switch {
	case err != nil:
		return fmt.Errorf("data directory: %w", err)
	case name != "":
		return fmt.Errorf("data directory %s holds %q but no %s, so it is not known to belong to %s; is the path right?", dir, name, markerFile, p)
	}
	return fmt.Errorf("data directory %s is %w: is the disk mounted? for a new disk run: holdfast node --config ... --new-disk", dir, ErrUnmarked)
}

// firstEntry names something in dir, other than what systems put on a new disk.
func firstEntry(dir string) (string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	litter := []string{"lost+found", ".DS_Store", ".fseventsd", ".Spotlight-V100", ".Trashes", "$RECYCLE.BIN", "System Volume Information"}
	for _, e := range entries {
		if !slices.Contains(litter, e.Name()) {
			return e.Name(), nil
		}
	}
	return "", nil
}

// makeDir is os.MkdirAll that makes each new name durable.
func makeDir(dir string) error {
	parent := filepath.Dir(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return durable.SyncDir(parent)
}

func readJSON[T marker | foundersFile](path string, v *T) error {
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	var head struct {
		Format int `json:"format"`
	}
	err = json.Unmarshal(text, &head)
	switch {
	case err != nil:
	case head.Format > format:
		return fmt.Errorf("%s has format %d, and this holdfast reads format %d; upgrade holdfast", path, head.Format, format)
	case head.Format < 1:
		err = errors.New("it names no format")
	default:
		err = json.Unmarshal(text, v)
	}
	if err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}

func writeJSON[T marker | foundersFile](path string, v T) error {
	text, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	return durable.WriteFile(path, append(text, '\n'), 0o600)
}
