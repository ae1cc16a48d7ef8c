package fingerprint

import (
	"encoding/binary"
	"math/bits"
	"sync"
)

// A limb is four bytes of data. limbBlock is the data that one limbTable
// covers; its 1,024 products of 52 bits cannot overflow a 64-bit sum.
const limbBlock = 4096

// modulus reduces by a multiple of a prime that has its top bit set, which lets
// a reciprocal replace division (Möller and Granlund).
type modulus struct {
	prime      uint64
	multiple   uint64
	reciprocal uint64

	weights [strideSymbols]uint64 // of each word in a stride
	step    uint64                // 2 to the number of bits in a stride
}

// limbTable is the weight of each limb in a block. For every 64 bytes it lists
// the upper halves of the eight words, then the lower halves.
type limbTable [limbBlock / 4]uint64

// karpRabin holds the tables of the KarpRabin family, one for each point.
type karpRabin struct {
	vector     bool
	moduli     []modulus
	limbs      []limbTable
	buildLimbs sync.Once
}

func newKarpRabin(k kernel, primes []uint64) *karpRabin {
	kr := &karpRabin{vector: k.hasLimbSum(), moduli: make([]modulus, len(primes))}
	for i, prime := range primes {
		m := &kr.moduli[i]
		m.prime = max(prime, 1)
		m.multiple = m.prime << bits.LeadingZeros64(m.prime)
		m.reciprocal, _ = bits.Div64(^m.multiple, 1<<64-1, m.multiple)
		m.step = 1
		for j := strideSymbols - 1; j >= 0; j-- {
			m.weights[j], m.step = m.step, m.reduce(m.step, 0)
		}
	}
	return kr
}

// reduce returns hi·2^64 + lo modulo m.multiple, which hi must be below.
func (m *modulus) reduce(hi, lo uint64) uint64 {
	q, fraction := bits.Mul64(hi, m.reciprocal)
	fraction, carry := bits.Add64(fraction, lo, 0)
	q, _ = bits.Add64(q, hi, carry)
	r := lo - (q+1)*m.multiple
	_, over := bits.Sub64(fraction, r, 0)
	r += m.multiple & -over
	r, under := bits.Sub64(r, m.multiple, 0)
	return r + m.multiple&-under
}

func (kr *karpRabin) makeLimbs() {
	kr.limbs = make([]limbTable, len(kr.moduli))
	for i := range kr.limbs {
		m, t := &kr.moduli[i], &kr.limbs[i]
		last := len(t) - stride/4
		for word, w := range m.weights {
			upper := last + word/8*16 + word%8
			t[upper], t[upper+8] = m.reduce(w>>32, w<<32), w
		}
		for j := last - 1; j >= 0; j-- {
			t[j] = m.reduce(bits.Mul64(t[j+stride/4], m.step))
		}
	}
}

// absorb appends one or more whole strides.
func (kr *karpRabin) absorb(states []state, data []byte) {
	vector := kr.vector && len(data) >= 2*longWrite
	if vector {
		kr.buildLimbs.Do(kr.makeLimbs)
	}
	for len(data) > 0 {
		n := min(tile, len(data))
		for i := range states {
			if s, m := &states[i], &kr.moduli[i]; vector {
				s.sum = m.appendLimbs(s.sum, &kr.limbs[i], data[:n])
			} else {
				s.sum = m.appendWords(s.sum, data[:n])
			}
		}
		data = data[n:]
	}
}

// appendWords adds up each stride's weighted words in 192 bits, and reduces once.
func (m *modulus) appendWords(sum uint64, data []byte) uint64 {
	for ; len(data) >= stride; data = data[stride:] {
		words := (*[stride]byte)(data)
		var top, hi, lo uint64
		for j := 0; j <= strideSymbols-4; j += 4 {
			x, w := (*[32]byte)(words[8*j:]), (*[4]uint64)(m.weights[j:])
			top, hi, lo = mulAdd(top, hi, lo, binary.BigEndian.Uint64(x[0:]), w[0])
			top, hi, lo = mulAdd(top, hi, lo, binary.BigEndian.Uint64(x[8:]), w[1])
			top, hi, lo = mulAdd(top, hi, lo, binary.BigEndian.Uint64(x[16:]), w[2])
			top, hi, lo = mulAdd(top, hi, lo, binary.BigEndian.Uint64(x[24:]), w[3])
		}
		top, hi, lo = mulAdd(top, hi, lo, sum, m.step)
		sum = m.reduce(m.reduce(top, hi), lo)
	}
	return sum
}

// mulAdd adds a·b to a 192-bit number.
func mulAdd(top, hi, lo, a, b uint64) (uint64, uint64, uint64) {
	h, l := bits.Mul64(a, b)
	lo, carry := bits.Add64(lo, l, 0)
	hi, carry = bits.Add64(hi, h, carry)
	top, _ = bits.Add64(top, 0, carry)
	return top, hi, lo
}

// appendLimbs is appendWords for processors with a vector integer multiplier.
func (m *modulus) appendLimbs(sum uint64, t *limbTable, data []byte) uint64 {
	for len(data) > 0 {
		n := min(limbBlock, len(data))
		weights := t[len(t)-n/4:]
		low, high := limbSum(weights, data[:n])
		lo, carry := bits.Add64(low, high<<52, 0)
		// The old sum goes one limb above the first.
		step := m.reduce(weights[0]>>32, weights[0]<<32)
		top, hi, lo := mulAdd(0, high>>12+carry, lo, sum, step)
		sum = m.reduce(m.reduce(top, hi), lo)
		data = data[n:]
	}
	return sum
}

// finish computes sums from states and a tail shorter than a stride.
func (kr *karpRabin) finish(sums []uint64, states []state, tail []byte) {
	for i := range sums {
		m, sum, rest := &kr.moduli[i], states[i].sum, tail
		for ; len(rest) >= 8; rest = rest[8:] {
			sum = m.reduce(sum, binary.BigEndian.Uint64(rest))
		}
		for _, b := range rest {
			sum = m.reduce(sum>>56, sum<<8|uint64(b))
		}
		sums[i] = sum % m.prime
	}
}
