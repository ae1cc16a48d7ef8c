package sharding

import (
	"bytes"
	"io"
	"math/bits"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

// nearEdge draws a number from 0 to limit, mostly beside a multiple of a unit.
func nearEdge(t *rapid.T, label string, limit int, units ...int) int {
	unit := rapid.SampledFrom(append(units, 1)).Draw(t, label+" unit")
	n := unit*rapid.IntRange(0, limit/unit).Draw(t, label+" units") + rapid.IntRange(-2, 2).Draw(t, label+" offset")
	return max(0, min(n, limit))
}

func roundTrip(t *rapid.T, k, m, block int) {
	c := newCodec(t, layoutOf(t, k, m, block))
	// The second stripe gets the buffers that the first left dirty.
	for range 2 {
		size := nearEdge(t, "size", 3*k*block+2, k*block, block, k*(block/8), k*(block/64), k)
		plain := noise(size)
		var r io.Reader = bytes.NewReader(plain)
		switch rapid.IntRange(0, 3).Draw(t, "reader") {
		case 1:
			r = iotest.HalfReader(r)
		case 2:
			r = iotest.DataErrReader(r)
		case 3:
			r = iotest.DataErrReader(iotest.OneByteReader(r))
		}
		s := collect(t, c, c.Encode(r), plain)
		lost := rapid.Permutation(upTo(k+m)).Draw(t, "order")[:m-rapid.IntRange(0, m).Draw(t, "spare")]
		a, b := nearEdge(t, "from", size, k*block, block), size-nearEdge(t, "to", size, k*block, block)
		s.verify(t, lost, int64(min(a, b)), int64(max(a, b)))
	}
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		roundTrip(t, rapid.IntRange(1, 12).Draw(t, "k"), rapid.IntRange(0, 5).Draw(t, "m"), rapid.IntRange(minBlock, 1100).Draw(t, "block"))
	})
}

func TestRoundTripOfWideStripes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k := rapid.IntRange(1, MaxChunks).Draw(t, "k")
		roundTrip(t, k, MaxChunks-k, rapid.IntRange(minBlock, 200).Draw(t, "block"))
	})
}

// At 112 bytes, a block and its tag end exactly on a cache line.
func TestEverySizeOfASmallLayout(t *testing.T) {
	for m := range 3 {
		c := newCodec(t, layoutOf(t, 3, m, 112))
		for size := range 2*3*112 + 5 {
			s := encode(t, c, noise(size))
			s.verify(t, []int{size % (3 + m), size / 5 % 5}[:m], 0, s.size)
		}
	}
}

func TestEdgesOfTheDefaultLayout(t *testing.T) {
	c := newCodec(t, layoutOf(t, 4, 2, defaultBlock))
	for _, edge := range []int{1, 8 << 10, 64 << 10, 128 << 10, 512 << 10, 640 << 10, 1 << 20} {
		for size := edge - 1; size <= edge+1; size++ {
			s := encode(t, c, noise(size))
			s.verify(t, []int{size % 4, 4}, 0, s.size)
		}
	}
}

func TestEveryLossFromManyGoroutines(t *testing.T) {
	c := newCodec(t, layoutOf(t, 4, 3, 256))
	shared := encode(t, c, noise(5000))
	for set := range uint(1 << 7) {
		if bits.OnesCount(set) > 3 {
			continue
		}
		var lost []int
		for i := range 7 {
			if set>>i&1 == 1 {
				lost = append(lost, i)
			}
		}
		t.Run("", func(t *testing.T) {
			t.Parallel()
			shared.verify(t, lost, 0, shared.size)
			own := encode(t, c, noise(3000+int(set)))
			own.verify(t, lost, 0, own.size)
		})
	}
}
