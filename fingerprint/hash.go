// Package fingerprint computes 64-bit fingerprints from almost universal hash families.
package fingerprint

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/holdfast/holdfast/internal/gf64"
)

// Hash is a running fingerprint at a fixed list of points.
type Hash struct {
	family Family
	points []uint64
	sums   []uint64
	powers []uint64
	tail   [8]byte
	n      int
}

// New returns an empty Hash.
func New(f Family, points ...uint64) *Hash {
	h := &Hash{family: f, points: slices.Clone(points), sums: make([]uint64, len(points)), powers: make([]uint64, len(points))}
	for i := range h.powers {
		h.powers[i] = 1
	}
	return h
}

// Fork returns an empty Hash at the same points.
func (h *Hash) Fork() *Hash { return New(h.family, h.points...) }

// Write adds p to the input.
func (h *Hash) Write(p []byte) (int, error) {
	for _, b := range p {
		h.tail[h.n] = b
		if h.n++; h.n == 8 {
			for i, pt := range h.points {
				h.sums[i] = h.sum(i)
				h.powers[i] = gf64.Mul(h.powers[i], pt)
			}
			h.n, h.tail = 0, [8]byte{}
		}
	}
	return len(p), nil
}

func (h *Hash) sum(i int) uint64 {
	if h.family == Polynomial {
		return h.sums[i] ^ gf64.Mul(h.powers[i], binary.LittleEndian.Uint64(h.tail[:]))
	}
	if h.points[i] == 0 {
		return 0
	}
	s := 8 * h.n
	return bits.Rem64(h.sums[i]>>(64-s), h.sums[i]<<s|binary.BigEndian.Uint64(h.tail[:])>>(64-s), h.points[i])
}

// Sum64 returns the fingerprint at the first point.
func (h *Hash) Sum64() uint64 { return h.sum(0) }

// Sums returns the fingerprint at every point.
func (h *Hash) Sums() []uint64 {
	out := make([]uint64, len(h.points))
	for i := range out {
		out[i] = h.sum(i)
	}
	return out
}

// Kernel names the code that computes polynomial fingerprints.
func Kernel() string { return "portable" }
