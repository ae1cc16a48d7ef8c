package demo_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/commands"
	"github.com/holdfast/holdfast/internal/demo"
	"github.com/holdfast/holdfast/internal/harness"
)

// TestMain lets the test binary stand in for holdfast in the harness's children.
func TestMain(m *testing.M) {
	if os.Getenv(harness.Lifeline) != "" {
		os.Exit(commands.Main(os.Args[1:]))
	}
	os.Exit(m.Run())
}

// tell runs the demo on two tiny files, and checks that it leaves nothing behind.
func tell(ctx context.Context, t *testing.T, meddle func(*harness.Cluster) error) (demo.Result, string, error) {
	dir := t.TempDir()
	self, err := os.Executable()
	if err := errors.Join(err, os.WriteFile(filepath.Join(dir, "tiny"), []byte("x"), 0o600), os.WriteFile(filepath.Join(dir, "empty"), nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	var cluster *harness.Cluster
	var members []string
	result, err := demo.Run(ctx, demo.Options{Binary: self, Paths: []string{dir}, Out: &out}.Meddling(func(c *harness.Cluster) error {
		cluster, members = c, c.Members()
		return meddle(c)
	}))
	t.Log(&out)
	if cluster == nil {
		t.Fatal(err)
	}
	for _, name := range members {
		if cluster.Pid(name) != 0 {
			t.Errorf("%s is still running", name)
		}
	}
	if _, err := os.Stat(cluster.Dir()); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the cluster's folder is still there: %v", err)
	}
	return result, out.String(), err
}

func TestTinyFiles(t *testing.T) {
	t.Parallel()
	result, out, err := tell(t.Context(), t, func(*harness.Cluster) error { return nil })
	if err != nil {
		t.Fatal(err)
	}
	if result.Added == 0 || result.Files != 2+result.Added || !strings.Contains(out, "of random bytes") {
		t.Errorf("%d files with %d added, which the story must mention", result.Files, result.Added)
	}
	if len(result.Rounds) != 4 || result.Rounds[1].Clean() || len(result.Rounds[2].Groups) != 1 || result.OldLeader == result.NewLeader {
		t.Errorf("the result does not tell the story: %+v", result)
	}
}

func TestHarmThatItDidNotDoFailsIt(t *testing.T) {
	t.Parallel()
	_, out, err := tell(t.Context(), t, func(c *harness.Cluster) error { return c.Kill("n2") })
	if err == nil || !strings.Contains(err.Error(), "differs from what the demo did: n2") || strings.Contains(out, "matched") {
		t.Errorf("got %v", err)
	}
}

func TestInterruption(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, _, err := tell(ctx, t, func(*harness.Cluster) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestNothingToStore(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]string{dir: "no regular file", filepath.Join(dir, "absent"): "absent"} {
		if _, err := demo.Run(t.Context(), demo.Options{Paths: []string{path}, Out: io.Discard}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}
