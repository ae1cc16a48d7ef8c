package integration

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/holdfast/holdfast/internal/api"
)

const (
	bucket = "b"
	// filed is the size of an object whose chunks, at k = 2, get files of their own.
	filed = 160 << 10
)

func stream(key string) *rand.ChaCha8 { return rand.NewChaCha8(sha256.Sum256([]byte(key))) }

func content(key string, size int) []byte {
	data := make([]byte, size)
	_, _ = stream(fmt.Sprint(key, size)).Read(data) // never fails
	return data
}

func (c *cluster) put(key string, size int) {
	c.t.Helper()
	c.stored[key] = content(key, size)
	c.begin(bytes.NewReader(c.stored[key]), "put", "-", bucket+"/"+key).exits(0)
}

// fill stores FOLDER/0, FOLDER/1, ... and returns those keys.
func (c *cluster) fill(folder string, count, size int) (keys []string) {
	c.t.Helper()
	dir := c.t.TempDir()
	for i := range count {
		key := fmt.Sprintf("%s/%d", folder, i)
		c.stored[key], keys = content(key, size), append(keys, key)
		c.must(os.WriteFile(filepath.Join(dir, filepath.Base(key)), c.stored[key], 0o600))
	}
	c.run("put", "-r", dir, bucket+"/"+folder)
	return keys
}

// remove deletes an object, or all in a folder.
func (c *cluster) remove(prefix string) {
	c.t.Helper()
	c.run("rm", "-r", bucket+"/"+prefix)
	maps.DeleteFunc(c.stored, func(key string, _ []byte) bool { return api.Covers(prefix, key) })
}

// readAll reads the bucket, and compares all that should be stored.
func (c *cluster) readAll() (dir string) {
	c.t.Helper()
	dir = c.t.TempDir()
	c.run("get", "-r", bucket, dir)
	for key, want := range c.stored {
		got, err := os.ReadFile(filepath.Join(dir, key))
		c.must(err)
		expect(c, bytes.Equal(got, want), "the bytes that were stored", key)
	}
	return dir
}

// stripe returns the first stripe of an object.
func (c *cluster) stripe(key string) api.Stripe {
	c.t.Helper()
	return ask[api.Detail](c, "stat", bucket+"/"+key).Stripes[0]
}

// chunkOn finds a stored object with a chunk on a node.
func (c *cluster) chunkOn(node string) (key string, chunk api.Chunk) {
	c.t.Helper()
	for key := range c.stored {
		for _, chunk := range c.stripe(key).Chunks {
			if chunk.Node == node {
				return key, chunk
			}
		}
	}
	c.t.Fatalf("%s holds no chunk", node)
	return "", chunk
}

// drop removes a chunk's file, and returns what puts it back.
func (c *cluster) drop(chunk api.Chunk) (putBack func()) {
	c.t.Helper()
	path, err := c.ChunkFile(chunk.Node, chunk.ID)
	c.must(err)
	aside := filepath.Join(c.Dir(), chunk.ID)
	c.must(os.Rename(path, aside))
	return func() { c.must(os.Rename(aside, path)) }
}

// files lists the ids of the chunk files on some nodes, in order.
func (c *cluster) files(nodes ...string) (live, trash []string) {
	c.t.Helper()
	for _, node := range nodes {
		paths, err := filepath.Glob(filepath.Join(c.Dir(), node, "data", "chunks", "*", "*"))
		c.must(err)
		for _, path := range paths {
			if id, _, trashed := strings.Cut(filepath.Base(path), ".trash-"); trashed {
				trash = append(trash, id)
			} else {
				live = append(live, id)
			}
		}
	}
	slices.Sort(live)
	slices.Sort(trash)
	return live, trash
}

// awaitFiles waits until the nodes have so many chunk files, in use and in the trash.
func (c *cluster) awaitFiles(inUse, inTrash int, nodes ...string) {
	c.t.Helper()
	c.eventually(func() error {
		if live, trash := c.files(nodes...); len(live) != inUse || len(trash) != inTrash {
			return fmt.Errorf("expected %d chunks and %d in the trash of %v, found %d and %d", inUse, inTrash, nodes, len(live), len(trash))
		}
		return nil
	})
}
