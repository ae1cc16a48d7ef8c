package commands

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/client"
)

func getFolder(cmd *cobra.Command, c *client.Client, prefix, dir string, parallel int) error {
	var total int64
	if showsProgress(cmd) {
		err := walkObjects(cmd.Context(), c, prefix, func(o client.Object) error {
			total += o.Size
			return nil
		})
		if err != nil {
			return err
		}
	}
	b := newBatch(cmd.Context(), parallel, byteMeter(cmd, "get", total))
	claims := newClaims(runtime.GOOS == "darwin" || runtime.GOOS == "windows")
	var root *os.Root
	err := walkObjects(b.ctx, c, prefix, func(o client.Object) (err error) {
		if root == nil {
			if root, err = makeRoot(dir); err != nil {
				return err
			}
		}
		key := strings.TrimPrefix(o.Name, below(prefix, ""))
		if key == o.Name { // the object that the prefix itself names
			key = key[strings.LastIndexByte(key, '/')+1:]
		}
		// S3 tools mark a folder with an empty object whose key ends in a slash.
		marker := o.Size == 0 && strings.HasSuffix(o.Name, "/")
		if marker {
			if key = strings.TrimSuffix(key, "/"); key == "" {
				return nil
			}
		}
		path, err := localPath(key)
		if err == nil {
			err = claims.add(key, !marker)
		}
		if err != nil {
			b.fail(o.Name, err)
			return nil
		}
		return b.start(o.Name, o.Size, func() (int64, error) {
			if marker {
				return 0, cause(root.MkdirAll(path, 0o777))
			}
			return getFile(b, c, root, o.Name, path)
		})
	})
	if root != nil {
		defer root.Close()
	} else if err == nil {
		err = fmt.Errorf("no object is at or below %s", prefix)
	}
	return b.finish(cmd, "Wrote", err)
}

func makeRoot(dir string) (*os.Root, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	return os.OpenRoot(dir)
}

func getFile(b *batch, c *client.Client, root *os.Root, name, path string) (size int64, err error) {
	if err := root.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return 0, fmt.Errorf("cannot make the folder %s: %w", filepath.Dir(path), cause(err))
	}
	err = writeFile(root, path, func(w io.Writer) error {
		r, err := c.Get(b.ctx, name, client.GetOptions{})
		if err != nil {
			return err
		}
		defer r.Close()
		buffer := make([]byte, min(r.Object.Size+1, 256<<10))
		size, err = io.CopyBuffer(struct{ io.Writer }{w}, &meteredReader{r: r, m: b.meter}, buffer)
		return err
	})
	return size, cause(err)
}

// localPath turns the rest of a key into a path that stays inside its folder.
// It cleans nothing, since two keys must never share a file.
func localPath(key string) (string, error) {
	path, err := filepath.Localize(key)
	if err != nil || key == "." {
		return "", errors.New(`its key makes no path: a part is empty, "." or "..", or is no name for a file here`)
	}
	return path, nil
}

// claims are the files that a get has set out to write. Keys come in order, so
// a file is claimed before any key that would need it to be a folder, and the
// same one wins however the transfers overtake each other.
type claims struct {
	ignoreCase bool
	seed       maphash.Seed
	files      map[uint64]struct{}
}

func newClaims(ignoreCase bool) *claims {
	return &claims{ignoreCase, maphash.MakeSeed(), map[uint64]struct{}{}}
}

func (c *claims) hash(key string) uint64 {
	if c.ignoreCase {
		key = strings.ToLower(key)
	}
	return maphash.String(c.seed, key)
}

func (c *claims) add(key string, file bool) error {
	for end := 1; end <= len(key); end++ {
		if end < len(key) && key[end] != '/' {
			continue
		}
		if _, taken := c.files[c.hash(key[:end])]; taken {
			return fmt.Errorf("another object is written to the file %s", key[:end])
		}
	}
	if file {
		c.files[c.hash(key)] = struct{}{}
	}
	return nil
}
