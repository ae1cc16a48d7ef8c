// Package gf64 is arithmetic in GF(2^64) modulo x^64 + x^4 + x^3 + x + 1.
//
// Bit i of a uint64 is the coefficient of x^i, so addition is XOR. No branch or
// memory access depends on the value of an element, which may be a secret.
package gf64

import "math/bits"

// Mul returns a·b.
func Mul(a, b uint64) uint64 { return mul(a, b) }

// Pow returns a to the power n. Pow(0, 0) is 1.
func Pow(a, n uint64) uint64 {
	if n == 0 {
		return 1
	}
	r := a
	for i := bits.Len64(n) - 2; i >= 0; i-- {
		r = Mul(r, r)
		if n>>i&1 != 0 {
			r = Mul(r, a)
		}
	}
	return r
}

// Inv returns the element whose product with a is 1. Inv(0) is 0.
func Inv(a uint64) uint64 {
	// The inverse is a^(2^64-2). Each step takes r from a^(2^k-1) to
	// a^(2^(2k+1)-1), so ten products and the squarings get there.
	r := a
	for k := 1; k < 63; k = 2*k + 1 {
		s := r
		for range k {
			s = Mul(s, s)
		}
		r = Mul(s, r)
		r = Mul(Mul(r, r), a)
	}
	return Mul(r, r)
}
