package beacon

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestOnlyALiveBeaconCounts(t *testing.T) {
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "LocalAppData"} {
		t.Setenv(name, t.TempDir())
	}
	stop, err := Light("live.toml")
	if err != nil {
		t.Fatal(err)
	}
	dir, _ := folder()
	files, _ := filepath.Glob(filepath.Join(dir, "*.json"))
	text, err := os.ReadFile(files[0])
	var p pointer
	if err != nil || json.Unmarshal(text, &p) != nil {
		t.Fatalf("%s holds %q: %v", files[0], text, err)
	}

	// A crashed process's port has gone to another.
	p.Config, p.Secret = "stale.toml", "another"
	stale, _ := json.Marshal(p)
	for name, content := range map[string][]byte{"stale.json": stale, "torn.json": text[:10]} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if got := Find(t.Context()); !slices.Equal(got, []string{"live.toml"}) {
		t.Errorf("found %v", got)
	}

	stop()
	if err := os.WriteFile(files[0], text, 0o600); err != nil {
		t.Fatal(err)
	}
	if got := Find(t.Context()); got != nil {
		t.Errorf("after its end, found %v", got)
	}
	if left, _ := os.ReadDir(dir); len(left) != 1 {
		t.Errorf("stale files stay: %v", left)
	}
}
