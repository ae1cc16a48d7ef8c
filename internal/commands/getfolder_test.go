package commands

import (
	"path/filepath"
	"testing"
)

func TestClaimsWhereCaseIsIgnored(t *testing.T) {
	for _, ignoreCase := range []bool{false, true} {
		c := newClaims(ignoreCase)
		if err := c.add("Dir/README", true); err != nil {
			t.Fatal(err)
		}
		if err := c.add("dir/readme", true); (err != nil) != ignoreCase {
			t.Errorf("ignoring case: %v; got %v", ignoreCase, err)
		}
	}
}

func FuzzLocalPath(f *testing.F) {
	for _, key := range []string{"a/b", "../a", "a/../..", "/a", "a//b", ".", "", "a\x00", `..\a`, "C:a", "a/"} {
		f.Add(key)
	}
	f.Fuzz(func(t *testing.T, key string) {
		if path, err := localPath(key); err == nil && (!filepath.IsLocal(path) || filepath.ToSlash(filepath.Clean(path)) != key || path == ".") {
			t.Errorf("%q becomes %q", key, path)
		}
	})
}
