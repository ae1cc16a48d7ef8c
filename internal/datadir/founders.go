package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/holdfast/holdfast/internal/durable"
)

const foundersName = "founders.json"

// Founder is one of a cluster's first coordinators. The list lives with the
// data and not in the config, so that a wiped disk founds no second cluster.
type Founder struct {
	Name    string `json:"name"`
	Address string `json:"address"`
}

type foundersFile struct {
	Format   int       `json:"format"`
	Founders []Founder `json:"founders"`
}

// WriteFounders records the coordinators from which Raft is to be bootstrapped.
func WriteFounders(dir string, founders []Founder) error {
	return writeJSON(filepath.Join(dir, foundersName), foundersFile{format, founders})
}

// Founders returns what WriteFounders recorded, or nil if there is no record.
func Founders(dir string) ([]Founder, error) {
	path := filepath.Join(dir, foundersName)
	var f foundersFile
	switch err := readJSON(path, &f); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case len(f.Founders) == 0:
		return nil, fmt.Errorf("%s is damaged: it names no coordinator", path)
	}
	return f.Founders, nil
}

// RemoveFounders durably removes the record, if there is one.
func RemoveFounders(dir string) error {
	if err := os.Remove(filepath.Join(dir, foundersName)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return durable.SyncDir(dir)
}
