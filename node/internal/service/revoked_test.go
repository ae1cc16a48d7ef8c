package service

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestAFailedSaveIsRetried(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent", "revoked.json")
	r, err := LoadRevoked(path)
	if err != nil {
		t.Fatal(err)
	}
	if r.Revoke(t.Context(), []string{"c2"}) == nil || r.Admit("c2") == nil {
		t.Fatal("c2 must be refused, and the failure reported")
	}
	if err := os.Mkdir(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := r.Revoke(t.Context(), []string{"c2"}); err != nil {
		t.Fatal(err)
	}
	if r, err = LoadRevoked(path); err != nil || r.Admit("c2") == nil || r.Admit("c1") != nil {
		t.Errorf("after a restart: %v", err)
	}
}

func FuzzParseRevoked(f *testing.F) {
	f.Add([]byte(`{"version":1,"coordinators":["c2","c1","c2"]}`))
	f.Add([]byte(`{"version":2}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if names, _ := parseRevoked(data); !slices.IsSorted(names) {
			t.Errorf("Admit cannot search %q", names)
		}
	})
}
