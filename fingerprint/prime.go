package fingerprint

import (
	"crypto/rand"
	"encoding/binary"
	"math/bits"
)

// drawPrime tests independent candidates. Stepping up from one random start
// would be cheaper, but favours the primes that follow long gaps.
func drawPrime() uint64 {
	var batch [16 * 8]byte
	for {
		rand.Read(batch[:])
		for b := batch[:]; len(b) > 0; b = b[8:] {
			if n := binary.LittleEndian.Uint64(b) | 1<<63 | 1; isPrime(n) {
				return n
			}
		}
	}
}

// isPrime is exact: no composite below 2^64 is a strong probable prime to all
// seven of these bases, which Jim Sinclair found.
func isPrime(n uint64) bool {
	if n < 64 {
		const primes = 1<<2 | 1<<3 | 1<<5 | 1<<7 | 1<<11 | 1<<13 | 1<<17 | 1<<19 | 1<<23 |
			1<<29 | 1<<31 | 1<<37 | 1<<41 | 1<<43 | 1<<47 | 1<<53 | 1<<59 | 1<<61
		return uint64(primes)>>n&1 != 0
	}
	if n%2 == 0 || n%3 == 0 || n%5 == 0 || n%7 == 0 || n%11 == 0 || n%13 == 0 ||
		n%17 == 0 || n%19 == 0 || n%23 == 0 || n%29 == 0 || n%31 == 0 || n%37 == 0 ||
		n%41 == 0 || n%43 == 0 || n%47 == 0 || n%53 == 0 || n%59 == 0 || n%61 == 0 {
		return false
	}
	m := newMontgomery(n)
	for _, base := range [...]uint64{2, 325, 9375, 28178, 450775, 9780504, 1795265022} {
		if !m.probablePrime(base) {
			return false
		}
	}
	return true
}

// montgomery multiplies modulo an odd n without dividing. It holds a number x
// as x·2^64 mod n.
type montgomery struct {
	n       uint64
	inverse uint64 // of n, modulo 2^64
	one     uint64
}

func newMontgomery(n uint64) montgomery {
	inverse := n // right in 3 bits, and each Newton step doubles that
	for range 5 {
		inverse *= 2 - n*inverse
	}
	return montgomery{n: n, inverse: inverse, one: -n % n}
}

func (m montgomery) mul(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	excess, _ := bits.Mul64(lo*m.inverse, m.n)
	r, borrow := bits.Sub64(hi, excess, 0)
	return r + m.n&-borrow
}

// probablePrime is one round of the Miller-Rabin test.
func (m montgomery) probablePrime(base uint64) bool {
	_, a := bits.Div64(base%m.n, 0, m.n)
	if a == 0 {
		return true
	}
	twos := bits.TrailingZeros64(m.n - 1)
	x := m.one
	for e := (m.n - 1) >> twos; e != 0; e >>= 1 {
		// The exponent's bits are random, so a mask is cheaper than a branch.
		x = m.mul(x, m.one^(m.one^a)&-(e&1))
		a = m.mul(a, a)
	}
	if x == m.one {
		return true
	}
	for range twos {
		if x == m.n-m.one {
			return true
		}
		x = m.mul(x, x)
	}
	return false
}
