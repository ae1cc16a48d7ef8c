//go:build unix

package fingerprint

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// guarded returns at least n bytes between two pages that fault when touched.
func guarded(t *testing.T, n int) []byte {
	page := os.Getpagesize()
	n = (n + page - 1) / page * page
	all, err := unix.Mmap(-1, 0, n+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := unix.Munmap(all); err != nil {
			t.Error(err)
		}
	})
	inside := all[page:][:n]
	if err := unix.Mprotect(inside, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	return inside
}

func TestNoReadOutsideTheInput(t *testing.T) {
	memory := guarded(t, longest)
	eachFamily(t, func(t *testing.T, f Family) {
		e := expect(f, somePoints(2), randomBytes(longest))
		eachKernel(t, func(t *testing.T, k kernel) {
			for points := 1; points <= 2; points++ {
				h := newHash(k, f, e.points[:points])
				for n := 0; n <= longest; n += stride {
					for _, input := range [][]byte{memory[:n], memory[len(memory)-n:]} {
						copy(input, e.data)
						e.check(t, write(h.Fork(), input), n)
					}
				}
			}
		})
	})
}
