package service

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/holdfast/holdfast/internal/identity"
)

func TestAFailedSaveIsRetried(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent", "revoked.json")
	r, err := LoadRevoked(path)
	if err != nil {
		t.Fatal(err)
	}
	if r.Revoke(t.Context(), []string{"c2"}) == nil || r.Admit(identity.Principal{Name: "c2"}) == nil {
		t.Fatal("c2 must be refused, and the failure reported")
	}
	if err := os.Mkdir(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := r.Revoke(t.Context(), []string{"c2"}); err != nil {
		t.Fatal(err)
	}
	if r, err = LoadRevoked(path); err != nil || r.Admit(identity.Principal{Name: "c2"}) == nil || r.Admit(identity.Principal{Name: "c1"}) != nil {
		t.Errorf("after a restart: %v", err)
	}
}

func TestARestoreDisplacesEarlierCoordinatorsForGood(t *testing.T) {
	path := filepath.Join(t.TempDir(), "revoked.json")
	r, err := LoadRevoked(path)
	if err != nil || r.Revoke(t.Context(), []string{"c1"}) != nil {
		t.Fatal(err)
	}
	if err := r.Admit(identity.Principal{Name: "c1", Epoch: 7}); err != nil {
		t.Fatalf("the restored c1 is taken for the revoked one: %v", err)
	}
	if r, err = LoadRevoked(path); err != nil || r.Admit(identity.Principal{Name: "c2"}) == nil || r.Admit(identity.Principal{Name: "c2", Epoch: 7}) != nil {
		t.Errorf("after a restart: %v", err)
	}
}

func FuzzParseRevoked(f *testing.F) {
	f.Add([]byte(`{"version":1,"coordinators":["c2","c1","c2"]}`))
	f.Add([]byte(`{"version":2}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if set, err := parseRevoked(data); err == nil && !slices.IsSorted(set.Coordinators) {
			t.Errorf("Admit cannot search %q", set.Coordinators)
		}
	})
}
