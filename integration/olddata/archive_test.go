package olddata

import (
	"archive/zip"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/holdfast/holdfast/internal/local/site"
)

func pack(dir, archive string) error {
	f, err := os.OpenFile(archive, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	w := zip.NewWriter(f)
	return errors.Join(w.AddFS(os.DirFS(dir)), w.Close(), f.Close())
}

func unpack(archive, dir string) error {
	r, err := zip.OpenReader(archive)
	if err != nil {
		return err
	}
	defer r.Close()
	return os.CopyFS(dir, r)
}

// movePorts gives every member ports that are free on this machine, until release.
func movePorts(t *testing.T, dir string) (release func()) {
	owner := must(site.Open(t.TempDir(), site.Options{}))
	next, moved := must(owner.SparePorts(12)), map[string][]byte{}
	for _, config := range append(must(filepath.Glob(filepath.Join(dir, "*", "config.toml"))), filepath.Join(dir, "client.toml")) {
		text := regexp.MustCompile(`127\.0\.0\.1:\d+`).ReplaceAllFunc(must(os.ReadFile(config)), func(old []byte) []byte {
			if moved[string(old)] == nil {
				moved[string(old)] = []byte(site.Loopback(next))
				next++
			}
			return moved[string(old)]
		})
		check(t, os.WriteFile(config, text, 0o600))
	}
	return owner.Release
}
