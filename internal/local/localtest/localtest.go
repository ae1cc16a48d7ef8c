// Package localtest gives a test a cluster of its own.
package localtest

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/site"
)

const (
	// logTail is how much of the members' log a failed test shows.
	logTail = 32 << 10
	// threads is the least GOMAXPROCS of a process that holds a cluster.
	threads = 8
)

// Start runs a cluster in a temporary folder until the test ends. Unless
// opts.Log is set, a test that fails shows the end of the members' log.
func Start(t testing.TB, opts local.Options) *local.Cluster {
	t.Helper()
	// Beside other tests' real processes, each with threads of its own, a cluster
	// on one thread per core gets so little time that its members miss their pings.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), threads))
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

// Issue signs a credential with the keys of c1, writes it into dir under the
// names that init uses, and returns its paths.
func Issue(t testing.TB, s *site.Site, who identity.Principal, lifetime time.Duration, dir string) clusterconfig.TLS {
	t.Helper()
	c1, err := clusterconfig.LoadCoordinator(s.Config("c1"))
	if err != nil {
		t.Fatal(err)
	}
	keys, err := identity.LoadKeys(c1.Keys)
	if err != nil {
		t.Fatal(err)
	}
	issued, err := keys.Issue(who, lifetime)
	files := clusterconfig.TLS{CA: c1.TLS.CA, Cert: filepath.Join(dir, "cert.pem"), Key: filepath.Join(dir, "key.pem")}
	if err := errors.Join(err, os.WriteFile(files.Cert, issued.Cert, 0o600), os.WriteFile(files.Key, issued.Key, 0o600)); err != nil {
		t.Fatal(err)
	}
	return files
}

// Ports returns the first of n loopback ports in a row, which no other test and
// no outgoing connection takes until this test ends.
func Ports(t testing.TB, n int) int {
	t.Helper()
	var holder site.Site
	t.Cleanup(holder.Release)
	first, err := holder.SparePorts(n)
	if err != nil {
		t.Fatal(err)
	}
	return first
}
