// Package fingerprint computes 64-bit fingerprints from almost universal hash
// families: a polynomial over GF(2^64), and Karp-Rabin.
//
// Two different inputs of one length rarely share a fingerprint at a random
// point. That holds only while whoever chooses the inputs does not know the
// point: these are not cryptographic hashes. A fingerprint does not bind the
// length of its input, so compare lengths too.
//
// Results are the same on every platform and however the input is split.
package fingerprint

// stride is the number of bytes that a kernel takes at a time.
const stride = 256

// Hash is a running fingerprint at a fixed list of points. Make one with [New]
// or [Hash.Fork]. One Hash must not be written while another goroutine uses it.
type Hash struct {
	// Exactly one of these is set. Forks share it.
	polynomial *polynomial
	karpRabin  *karpRabin

	states   []state  // one for each point
	single   [1]state // backs states at one point, which saves an allocation
	buffered int
	buffer   [stride]byte
}

// state covers the whole strides written so far, at one point.
type state struct {
	sum   uint64
	power uint64 // Polynomial only: β to the number of symbols
}

// New returns an empty Hash at the given points. It is faster to hash at many
// points with one Hash than with one for each.
//
// New panics if the family is unknown. It accepts any point, but one that
// [Family.Check] refuses gives a worthless fingerprint.
func New(f Family, points ...uint64) *Hash {
	return newHash(bestKernel(), f, points)
}

func newHash(k kernel, f Family, points []uint64) *Hash {
	switch f {
	case Polynomial:
		return emptyHash(newPolynomial(k, points), nil, len(points))
	case KarpRabin:
		return emptyHash(nil, newKarpRabin(k, points), len(points))
	}
	panic(f.unknown())
}

func emptyHash(p *polynomial, k *karpRabin, points int) *Hash {
	h := &Hash{polynomial: p, karpRabin: k}
	if points == 1 {
		h.states = h.single[:]
	} else {
		h.states = make([]state, points)
	}
	for i := range h.states {
		h.states[i].power = 1
	}
	return h
}

// Fork returns an empty Hash at the same points. It shares h's tables, so it is
// cheaper than [New]. A Hash and its forks may be used concurrently.
func (h *Hash) Fork() *Hash {
	return emptyHash(h.polynomial, h.karpRabin, len(h.states))
}

// Write appends p to the input. It always returns len(p) and nil.
func (h *Hash) Write(p []byte) (int, error) {
	n := len(p)
	if h.buffered > 0 {
		taken := copy(h.buffer[h.buffered:], p)
		if h.buffered += taken; h.buffered < stride {
			return n, nil
		}
		h.absorb(h.buffer[:])
		p = p[taken:]
	}
	if whole := len(p) &^ (stride - 1); whole > 0 {
		h.absorb(p[:whole])
		p = p[whole:]
	}
	h.buffered = copy(h.buffer[:], p)
	return n, nil
}

func (h *Hash) absorb(strides []byte) {
	if h.polynomial != nil {
		h.polynomial.absorb(h.states, strides)
	} else {
		h.karpRabin.absorb(h.states, strides)
	}
}

// Sum64 returns the fingerprint of the input so far at the first point, and
// panics if there is none. More may be written afterwards.
func (h *Hash) Sum64() uint64 {
	var sum [1]uint64
	h.finish(sum[:])
	return sum[0]
}

// Sums returns the fingerprints of the input so far, in the order of the
// points. More may be written afterwards.
func (h *Hash) Sums() []uint64 {
	sums := make([]uint64, len(h.states))
	h.finish(sums)
	return sums
}

// finish computes the fingerprints at the first len(sums) points.
func (h *Hash) finish(sums []uint64) {
	if tail := h.buffer[:h.buffered]; h.polynomial != nil {
		h.polynomial.finish(sums, h.states, tail)
	} else {
		h.karpRabin.finish(sums, h.states, tail)
	}
}
