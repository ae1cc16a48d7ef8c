package tokenfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rogpeppe/go-internal/lockedfile"

	"github.com/holdfast/holdfast/internal/durable"
)

// ErrNoTokens means that every token is spent.
var ErrNoTokens = errors.New("no tokens are left")

// Load reads the token file at path. It takes no lock, since writers replace
// the file whole.
func Load(path string) (*Set, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var data bytes.Buffer
	if _, err := data.ReadFrom(io.LimitReader(f, 64)); err != nil {
		return nil, err
	}
	// A path given by mistake may lead to something huge.
	if err := checkHeader(data.Bytes()); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if info, err := f.Stat(); err == nil {
		data.Grow(int(info.Size()) + bytes.MinRead)
	}
	if _, err := data.ReadFrom(f); err != nil {
		return nil, err
	}
	s, err := decode(data.Bytes())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// Save replaces the token file at path. The points of s must all be fresh, for
// any that were loaded earlier may have been spent since.
func Save(path string, s *Set) error {
	path, unlock, err := lock(path)
	if err != nil {
		return err
	}
	defer unlock()
	return durable.Write(path, 0o600, s.encode)
}

// Spend removes the last token from the file at path. It returns the set as it
// was before, with that token.
func Spend(path string) (*Set, error) {
	path, unlock, err := lock(path)
	if err != nil {
		return nil, err
	}
	defer unlock()
	s, err := Load(path)
	if err != nil {
		return nil, err
	}
	if len(s.Points) == 0 {
		return nil, fmt.Errorf("%s: %w", path, ErrNoTokens)
	}
	rest := *s
	rest.Points = s.Points[:len(s.Points)-1]
	if err := durable.Write(path, 0o600, rest.encode); err != nil {
		return nil, fmt.Errorf("record the spending of a token in %s: %w", path, err)
	}
	return s, nil
}

// Prepare checks that Save can lock path, and returns the files that make up
// the store: the token file, which need not exist yet, and its lock.
func Prepare(path string) ([]string, error) {
	path, unlock, err := lock(path)
	if err != nil {
		return nil, err
	}
	unlock()
	return []string{path, path + lockSuffix}, nil
}

// The lock is a file of its own because the token file is replaced under it.
const lockSuffix = ".lock"

// lock follows symbolic links first: replacing a link would leave the spent
// token alive in the file that it led to.
func lock(path string) (resolved string, unlock func(), err error) {
	resolved, err = filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		resolved = path
	} else if err != nil {
		return "", nil, err
	}
	if unlock, err = lockedfile.MutexAt(resolved + lockSuffix).Lock(); err != nil {
		return "", nil, fmt.Errorf("lock the token file: %w", err)
	}
	return resolved, unlock, nil
}
