package fingerprint

import (
	"math/bits"
	"math/rand/v2"
	"testing"
)

// reference follows the definition of a family, and shares no code with the
// package. It returns the fingerprint of every prefix of data, by length.
func reference(f Family, point uint64, data []byte) []uint64 {
	sums := make([]uint64, len(data)+1)
	var sum uint64
	power, weight := uint64(1), uint64(1)
	for i, b := range data {
		if f == KarpRabin {
			sum = bits.Rem64(sum>>56, sum<<8|uint64(b), point)
		} else {
			for bit := range 8 {
				sum ^= weight * uint64(b>>bit&1)
				weight = timesX(weight)
			}
			if i%8 == 7 {
				power = shiftAndAdd(power, point)
				weight = power
			}
		}
		sums[i+1] = sum
	}
	return sums
}

func timesX(a uint64) uint64 { return a<<1 ^ a>>63*0x1b }

func shiftAndAdd(a, b uint64) (product uint64) {
	for i := 63; i >= 0; i-- {
		product = timesX(product) ^ a*(b>>i&1)
	}
	return product
}

// expectation is an input and its references at some points.
type expectation struct {
	points []uint64
	data   []byte
	sums   [][]uint64
}

func expect(f Family, points []uint64, data []byte) expectation {
	e := expectation{points: points, data: data}
	for _, point := range points {
		e.sums = append(e.sums, reference(f, point, data))
	}
	return e
}

// check compares a Hash at the first few of the points, which has taken n bytes.
func (e expectation) check(t *testing.T, h *Hash, n int) {
	t.Helper()
	sums := h.Sums()
	for i, got := range sums {
		if want := e.sums[i][n]; got != want {
			t.Fatalf("%d bytes at %#x, point %d of %d: got %#x, want %#x", n, e.points[i], i, len(sums), got, want)
		}
	}
	if got := h.Sum64(); got != sums[0] {
		t.Fatalf("%d bytes: Sum64 is %#x, and the first of Sums %#x", n, got, sums[0])
	}
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// somePoints returns the same n points every time. They suit both families.
func somePoints(n int) []uint64 {
	rng := rand.New(rand.NewPCG(1, 2))
	var points []uint64
	for len(points) < n {
		if p := rng.Uint64() | 1<<63; isPrime(p) {
			points = append(points, p)
		}
	}
	return points
}

func eachFamily(t *testing.T, test func(*testing.T, Family)) {
	for _, f := range []Family{Polynomial, KarpRabin} {
		t.Run(f.String(), func(t *testing.T) { test(t, f) })
	}
}

func eachKernel(t *testing.T, test func(*testing.T, kernel)) {
	for k := portable; k <= pmull; k++ {
		t.Run(k.String(), func(t *testing.T) {
			if !k.supported() {
				t.Skip("not on this processor")
			}
			test(t, k)
		})
	}
}
