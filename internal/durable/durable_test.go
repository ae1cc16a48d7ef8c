package durable

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestFailedWriteLeavesTheOldFileAndNothingElse(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "f")
	if err := WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	failure := errors.New("cut short")
	err := Write(path, 0o600, func(w io.Writer) error {
		_, _ = w.Write([]byte("new"))
		return failure
	})
	got, _ := os.ReadFile(path)
	entries, _ := os.ReadDir(dir)
	if !errors.Is(err, failure) || string(got) != "old" || len(entries) != 1 {
		t.Fatalf("error %v, content %q, %d files", err, got, len(entries))
	}
}
