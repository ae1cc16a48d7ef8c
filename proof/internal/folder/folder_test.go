package folder

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

// appender makes the file grow as fast as it is read.
type appender struct{ file *os.File }

func (a appender) Write(p []byte) (int, error) { return a.file.Write(p) }

func TestFileThatKeepsGrowingIsRefused(t *testing.T) {
	dir := t.TempDir()
	file, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := file.WriteString("a line\n"); err != nil {
		t.Fatal(err)
	}
	f, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if _, err := f.Read(t.Context(), "log", appender{file}, make([]byte, 4)); !errors.Is(err, errChanged) {
		t.Fatalf("got %v", err)
	}
}
