package disk

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

func TestFillAroundEveryEdge(t *testing.T) {
	edges := []int64{0, 1, 511, 512, Align - 1, Align, Align + 1, Align + 512, 2 * Align}
	for _, size := range edges {
		dir, data := t.TempDir(), make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data)
		if err := os.WriteFile(filepath.Join(dir, "f"), data, 0o600); err != nil {
			t.Fatal(err)
		}
		f, err := OS(dir).Open("f", Direct)
		if err != nil {
			t.Fatal(err)
		}
		for i, from := range edges {
			for _, to := range edges[i+1:] {
				b := GetBuffer(Window(from, to-from))
				got, err := b.Fill(f, from, to-from)
				if to > size && !errors.Is(err, io.ErrUnexpectedEOF) || to <= size && !bytes.Equal(got, data[from:to]) {
					t.Errorf("%d to %d of %d: %d bytes, %v", from, to, size, len(got), err)
				}
				b.Release()
			}
		}
		_ = f.Close()
	}
}
