package datadir

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/identity"
)

func node(cluster, name string) identity.Principal {
	return identity.Principal{Cluster: cluster, Kind: identity.Node, Name: name}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestOnlyTheOwnerOpensAndOnlyOnce(t *testing.T) {
	dir, owner := filepath.Join(t.TempDir(), "a", "data"), node("x", "n1")
	must(t, Create(dir, owner))
	wantError(t, Create(dir, owner), "already belongs to node n1")
	for want, p := range map[string]identity.Principal{
		"belongs to node n1, not to node n2": node("x", "n2"),
		"another cluster":                    node("y", "n1"),
		"not to coordinator n1":              {Cluster: "x", Kind: identity.Coordinator, Name: "n1"},
	} {
		_, err := Open(dir, p)
		wantError(t, err, want)
	}
	for range 2 {
		d, err := Open(dir, owner)
		must(t, err)
		if _, err := Open(dir, owner); !errors.Is(err, errInUse) {
			t.Errorf("a second open: %v", err)
		}
		must(t, d.Close())
	}
}

func TestANewDiskIsUnmarked(t *testing.T) {
	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "lost+found"), 0o700))
	for _, path := range []string{dir, filepath.Join(dir, "missing")} {
		_, err := Open(path, node("x", "n1"))
		wantError(t, err, "is the disk mounted? for a new disk run: holdfast node --config ... --new-disk")
		if !errors.Is(err, ErrUnmarked) {
			t.Errorf("%v is not ErrUnmarked", err)
		}
	}
	must(t, Create(dir, node("x", "n1")))
}

func TestOtherContentIsNeverTakenForANewDisk(t *testing.T) {
	for _, c := range []struct{ file, text, want string }{
		{"photo.jpg", "", `holds "photo.jpg"`},
		{markerFile, "", "damaged"},
		{markerFile, "{}", "damaged"},
		{markerFile, `{"format": 2, "name": 5}`, "format 2"},
	} {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, c.file), []byte(c.text), 0o600))
		_, err := Open(dir, node("x", "n1"))
		wantError(t, err, c.want)
		if errors.Is(err, ErrUnmarked) {
			t.Errorf("%v is ErrUnmarked", err)
		}
		wantError(t, Create(dir, node("x", "n1")), "not empty")
	}
}

func TestFounders(t *testing.T) {
	dir, want := t.TempDir(), []Founder{{"c1", "a:1"}, {"c2", "b:1"}}
	must(t, WriteFounders(dir, want))
	if got, err := Founders(dir); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	for range 2 {
		must(t, RemoveFounders(dir))
		if got, err := Founders(dir); err != nil || got != nil {
			t.Errorf("after removal: %v, %v", got, err)
		}
	}
}

func FuzzMarker(f *testing.F) {
	f.Add(`{"format": 1, "cluster": "x", "kind": "node", "name": "n1"}`)
	f.Add("\ufeff" + `{"format": 2}`)
	f.Fuzz(func(t *testing.T, text string) {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, markerFile), []byte(text), 0o600))
		if Inspect(dir, node("x", "n1")) == nil && Inspect(dir, node("x", "n2")) == nil {
			t.Error("it belongs to two nodes")
		}
		if Create(dir, node("y", "n1")) == nil {
			t.Error("another node took it over")
		}
	})
}
