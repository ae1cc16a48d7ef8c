package demo

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const (
	bucket = "demo"
	// defaultBudget bounds what is taken from the Go installation.
	defaultBudget = 48 << 20
)

// file is something that the demo stores.
type file struct {
	name string // of the object
	open func() (io.ReadCloser, error)
	size int64
	sum  [sha256.Size]byte // of the bytes that were stored
}

// collection is the files to store, and where they come from.
type collection struct {
	origin  string
	files   []*file
	bytes   int64
	skipped int
	names   map[string]bool
}

// collect finds the regular files under paths, or some of Go's if there are none.
func collect(ctx context.Context, paths []string) (*collection, error) {
	c := &collection{origin: strings.Join(paths, ", "), names: map[string]bool{}}
	for _, path := range paths {
		if err := c.add(ctx, path, 0); err != nil {
			return nil, err
		}
	}
	if len(paths) == 0 {
		if err := c.addDefault(ctx); err != nil {
			return nil, err
		}
	}
	if len(c.files) == 0 {
		return nil, fmt.Errorf("found no regular file that can be read in %s; name one, or a folder that holds some", c.origin)
	}
	return c, nil
}

func (c *collection) addDefault(ctx context.Context) (err error) {
	if root := goRoot(ctx); root != "" {
		c.origin = "the Go installation in " + root
		for _, part := range []string{"bin", "src/net/http", "src/cmd/compile/internal/ssa"} {
			if err := c.add(ctx, filepath.Join(root, part), defaultBudget); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	if len(c.files) > 0 {
		return nil
	}
	c.origin = "this program's own binary, as no Go installation was found"
	self, err := os.Executable()
	if err != nil {
		return err
	}
	return c.add(ctx, self, 0)
}

func goRoot(ctx context.Context) string {
	if root := os.Getenv("GOROOT"); root != "" {
		return root
	}
	cmd := exec.CommandContext(ctx, "go", "env", "GOROOT")
	cmd.Env = append(os.Environ(), "GOTOOLCHAIN=local") // never a download
	out, _ := cmd.Output()                              // no Go, no root
	return strings.TrimSpace(string(out))
}

// add takes the files under path that fit into the budget, if that is not 0.
func (c *collection) add(ctx context.Context, path string, budget int64) error {
	if _, err := os.Stat(path); err != nil {
		return err
	}
	real, err := filepath.EvalSymlinks(path)
	if err == nil {
		real, err = filepath.Abs(real)
	}
	if err != nil {
		return err
	}
	return filepath.WalkDir(real, func(path string, e fs.DirEntry, err error) error {
		if err == nil && e.IsDir() {
			return context.Cause(ctx)
		}
		size, ok := int64(0), err == nil && e.Type().IsRegular()
		if ok {
			size, ok = readable(path)
		}
		if !ok {
			c.skipped++
		} else if budget == 0 || c.bytes+size <= budget {
			key := strings.TrimPrefix(path, filepath.Dir(real))
			c.take(key, size, func() (io.ReadCloser, error) { return os.Open(path) })
		}
		return context.Cause(ctx)
	})
}

func readable(path string) (size int64, ok bool) {
	f, err := os.Open(path)
	if err != nil {
		return 0, false
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return 0, false
	}
	return info.Size(), true
}

// take gives a file an object's name of its own, whatever its path is like.
func (c *collection) take(path string, size int64, open func() (io.ReadCloser, error)) *file {
	key := strings.TrimPrefix(filepath.ToSlash(path), "/")
	name := bucket + "/" + strings.ToValidUTF8(key[max(0, len(key)-900):], "?")
	for c.names[name] {
		name = fmt.Sprintf("%s~%d", name, len(c.files))
	}
	f := &file{name: name, open: open, size: size}
	c.names[name], c.files, c.bytes = true, append(c.files, f), c.bytes+size
	return f
}
