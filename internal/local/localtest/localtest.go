// Package localtest gives a test a cluster of its own.
package localtest

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/local"
)

// logTail is how much of the members' log a failed test shows.
const logTail = 32 << 10

// Start runs a cluster in a temporary folder until the test ends. Unless
// opts.Log is set, a test that fails shows the end of the members' log.
func Start(t testing.TB, opts local.Options) *local.Cluster {
	t.Helper()
	dir := t.TempDir()
	if opts.Log == nil {
		f, err := os.Create(filepath.Join(dir, "members.log"))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() {
			f.Close()
			if text, err := os.ReadFile(f.Name()); err == nil && t.Failed() {
				t.Logf("the members' log ends:\n%s", text[max(0, len(text)-logTail):])
			}
		})
		opts.Log = slog.New(slog.NewTextHandler(f, nil))
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	c, err := local.Start(ctx, filepath.Join(dir, "cluster"), opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := c.Close(); err != nil {
			t.Errorf("closing the cluster: %v", err)
		}
	})
	return c
}
