package fingerprint

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/holdfast/holdfast/internal/gf64"
	"github.com/holdfast/holdfast/internal/vectors"
)

func write(h *Hash, p []byte) *Hash {
	if n, err := h.Write(p); n != len(p) || err != nil {
		panic("short write")
	}
	return h
}

func TestKnownAnswers(t *testing.T) {
	set := vectors.Load()
	eachKernel(t, func(t *testing.T, k kernel) {
		// Alone, and beside another point, which takes a different path.
		for _, others := range [][]uint64{nil, {251}} {
			for _, v := range set.Polynomial {
				h := newHash(k, Polynomial, append([]uint64{uint64(v.Beta)}, others...))
				got := write(h, vectors.Input(v.Length)).Sum64()
				if got = gf64.Mul(got, gf64.Pow(uint64(v.Beta), v.Offset)); got != uint64(v.Value) {
					t.Errorf("%+v, beside %v: got %d", v, others, got)
				}
			}
			for _, v := range set.KarpRabin {
				h := newHash(k, KarpRabin, append([]uint64{uint64(v.Prime)}, others...))
				if got := write(h, vectors.Input(v.Length)).Sum64(); got != uint64(v.Value) {
					t.Errorf("%+v, beside %v: got %d", v, others, got)
				}
			}
		}
	})
}

func TestKnownAnswersAfterRealZeros(t *testing.T) {
	zeros := make([]byte, 1<<20)
	eachKernel(t, func(t *testing.T, k kernel) {
		for _, v := range vectors.Load().Polynomial {
			// The longest offset is 64 MiB. Once is enough for that.
			if v.Offset > 1<<20 && (v.Length != 4096 || k != bestKernel()) {
				continue
			}
			h := newHash(k, Polynomial, []uint64{uint64(v.Beta)})
			for left := 8 * int(v.Offset); left > 0; left -= len(zeros) {
				write(h, zeros[:min(left, len(zeros))])
			}
			if got := write(h, vectors.Input(v.Length)).Sum64(); got != uint64(v.Value) {
				t.Errorf("%+v: got %d", v, got)
			}
		}
	})
}

const longest = 2*tile + limbBlock + 2*stride

// edgeLengths returns every short length, every length near a change of path,
// and each number of strides with one byte more and less.
func edgeLengths() (lengths []int) {
	for n := range longest {
		near := func(unit, within int) bool { return (n+within)%unit <= 2*within }
		if n <= 4*stride+8 || near(stride, 1) || near(block, 9) || near(longWrite, 65) {
			lengths = append(lengths, n)
		}
	}
	return lengths
}

func TestEveryLength(t *testing.T) {
	eachFamily(t, func(t *testing.T, f Family) {
		e := expect(f, somePoints(2), randomBytes(longest))
		eachKernel(t, func(t *testing.T, k kernel) {
			for points := 1; points <= 2; points++ {
				h := newHash(k, f, e.points[:points])
				for _, n := range edgeLengths() {
					e.check(t, write(h.Fork(), e.data[:n]), n)
				}
			}
		})
	})
}

func TestEveryAlignment(t *testing.T) {
	eachFamily(t, func(t *testing.T, f Family) {
		e := expect(f, somePoints(2), randomBytes(tile+block+stride+1))
		buffer := make([]byte, len(e.data)+64)
		eachKernel(t, func(t *testing.T, k kernel) {
			for points := 1; points <= 2; points++ {
				h := newHash(k, f, e.points[:points])
				for shift := range 64 {
					copy(buffer[shift:], e.data)
					for _, n := range []int{stride - 1, stride, block + 1, longWrite - 1, longWrite, tile, len(e.data)} {
						e.check(t, write(h.Fork(), buffer[shift:][:n]), n)
					}
				}
			}
		})
	})
}

func TestAnySplit(t *testing.T) {
	eachFamily(t, func(t *testing.T, f Family) {
		e := expect(f, somePoints(3), randomBytes(10*tile))
		eachKernel(t, func(t *testing.T, k kernel) {
			rng := rand.New(rand.NewPCG(3, 4))
			for round := range 30 {
				h := newHash(k, f, e.points[:1+round%3])
				for n := 0; n < len(e.data); {
					size := min(rng.IntN(1<<rng.IntN(17)), len(e.data)-n)
					write(h, e.data[n:][:size])
					n += size
					e.check(t, h, n)
				}
			}
		})
	})
}

// All-ones data gives the largest sums that Karp-Rabin must carry.
func TestExtremePointsAndData(t *testing.T) {
	points := []uint64{1, 2, 3, 251, 1 << 32, 1<<61 - 1, 1 << 63, 1<<63 + 1, 1<<63 + 29, 1<<64 - 59, 1<<64 - 1}
	eachFamily(t, func(t *testing.T, f Family) {
		for _, data := range [][]byte{bytes.Repeat([]byte{0xff}, longest-1), randomBytes(longest - 1)} {
			e := expect(f, points, data)
			eachKernel(t, func(t *testing.T, k kernel) {
				for _, n := range []int{1, 8, stride, longWrite - 1, len(data)} {
					e.check(t, write(newHash(k, f, points), data[:n]), n)
				}
			})
		}
	})
}

func TestPointZero(t *testing.T) {
	data := randomBytes(longest - 1)
	e := expect(Polynomial, []uint64{0, 0}, data)
	eachKernel(t, func(t *testing.T, k kernel) {
		e.check(t, write(newHash(k, Polynomial, e.points[:1]), data), len(data))
		e.check(t, write(newHash(k, Polynomial, e.points), data), len(data))
		if got := write(newHash(k, KarpRabin, []uint64{0}), data).Sum64(); got != 0 {
			t.Errorf("the residue modulo 0 is %#x, want 0", got)
		}
	})
}

func TestManyPointsMatchEachAlone(t *testing.T) {
	data := randomBytes(tile + block + stride + 3)
	eachFamily(t, func(t *testing.T, f Family) {
		for _, n := range []int{0, 600} {
			points := somePoints(n)
			var want []uint64
			for _, point := range points {
				want = append(want, write(New(f, point), data).Sum64())
			}
			h := New(f, points...)
			clear(points) // New must not keep the slice
			if !slices.Equal(write(h, data).Sums(), want) {
				t.Errorf("%d points together differ from each alone", n)
			}
		}
	})
}

// The forks race to build the long tables.
func TestForksAreEmptyAndIndependent(t *testing.T) {
	eachFamily(t, func(t *testing.T, f Family) {
		e := expect(f, somePoints(8), randomBytes(longest))
		parent := write(New(f, e.points...), e.data[:1000])
		forks := make([]*Hash, 6)
		var wg sync.WaitGroup
		for i := range forks {
			wg.Go(func() { forks[i] = write(parent.Fork(), e.data[:longest-i]) })
		}
		wg.Wait()
		for i, h := range forks {
			e.check(t, h, longest-i)
		}
		e.check(t, parent, 1000)
	})
}

func TestAllocations(t *testing.T) {
	data := randomBytes(longest + 1)
	eachFamily(t, func(t *testing.T, f Family) {
		if n := testing.AllocsPerRun(10, func() { write(New(f, 251), data[:1040]).Sum64() }); n > 3 {
			t.Errorf("a small chunk at one point takes %v allocations, want at most 3", n)
		}
		h := New(f, somePoints(4)...)
		if n := testing.AllocsPerRun(10, func() { write(h, data).Sum64() }); n > 0 {
			t.Errorf("a later write takes %v allocations", n)
		}
	})
}

func FuzzHash(f *testing.F) {
	f.Add([]byte("holdfast"), uint8(0), uint16(3), uint64(251))
	f.Add(randomBytes(200), uint8(255), uint16(777), uint64(1<<64-59))
	f.Fuzz(func(t *testing.T, piece []byte, repeats uint8, cut uint16, point uint64) {
		data := bytes.Repeat(piece[:min(len(piece), 200)], 1+int(repeats))
		first := min(int(cut), len(data))
		for _, family := range []Family{Polynomial, KarpRabin} {
			e := expect(family, []uint64{max(point, 1), ^point | 1}, data)
			for k := portable; k <= pmull; k++ {
				for points := 1; points <= 2 && k.supported(); points++ {
					h := newHash(k, family, e.points[:points])
					e.check(t, write(write(h, data[:first]), data[first:]), len(data))
				}
			}
		}
	})
}
