package commands

import (
	"io"
	"strings"
	"testing"
)

func TestMeteredFileSeeks(t *testing.T) {
	f := new(meter).file(strings.NewReader("abcdef"))
	if _, err := io.Copy(io.Discard, f); err != nil {
		t.Fatal(err)
	}
	if _, err := f.Seek(2, io.SeekStart); err != nil {
		t.Fatal(err)
	}
	if rest, _ := io.ReadAll(f); string(rest) != "cdef" || f.(*meteredFile).at != 6 {
		t.Errorf("read %q, and counted %d bytes", rest, f.(*meteredFile).at)
	}
}
