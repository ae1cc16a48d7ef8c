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

func TestStreamKeepsEveryByteWhereverAlignmentEnds(t *testing.T) {
	for _, writes := range [][]int{
		{MaxBuffer, MaxBuffer}, {MaxBuffer, Align + 1}, {MaxBuffer, 1}, {1}, {Align, Align - 1, Align, 512},
	} {
		for _, shift := range []int{0, 1} { // off its boundary, the kernel refuses the memory itself
			dir, random, b := t.TempDir(), rand.NewChaCha8([32]byte{}), GetBuffer(MaxBuffer)
			f, err := OS(dir).Open("f", Stream)
			if err != nil {
				t.Fatal(err)
			}
			var want []byte
			for _, size := range writes {
				p := b.Bytes[shift:min(shift+size, MaxBuffer)]
				_, _ = random.Read(p)
				if n, err := f.WriteAt(p, int64(len(want))); n != len(p) || err != nil {
					t.Fatalf("%v: wrote %d of %d bytes: %v", writes, n, len(p), err)
				}
				want = append(want, p...)
			}
			b.Release()
			err = errors.Join(f.Sync(), f.Close())
			if got, _ := os.ReadFile(filepath.Join(dir, "f")); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%v, shifted by %d: %d bytes came back for %d, or others; %v", writes, shift, len(got), len(want), err)
			}
		}
	}
}
