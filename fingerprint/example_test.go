package fingerprint_test

import (
	"fmt"

	"github.com/holdfast/holdfast/fingerprint"
)

// An owner keeps a secret point and the fingerprint there. Later, only a holder
// of the whole data can give the same answer.
func Example() {
	data := []byte("the only copy of something precious")

	point := fingerprint.Polynomial.Draw()
	answer := func(data []byte) uint64 {
		h := fingerprint.New(fingerprint.Polynomial, point)
		_, _ = h.Write(data) // never fails
		return h.Sum64()
	}
	want := answer(data)

	fmt.Println("intact:", answer(data) == want)
	data[20] ^= 1
	fmt.Println("one bit flipped:", answer(data) == want)
	// Output:
	// intact: true
	// one bit flipped: false
}

// Forks hash several inputs at the same points, with one set of tables.
func ExampleHash_Fork() {
	parent := fingerprint.New(fingerprint.KarpRabin, 251, 65521)
	for _, input := range [][]byte{{1, 0}, {1, 0, 0}} { // 256 and 65536
		h := parent.Fork()
		_, _ = h.Write(input)
		fmt.Println(h.Sums())
	}
	// Output:
	// [5 256]
	// [25 15]
}
