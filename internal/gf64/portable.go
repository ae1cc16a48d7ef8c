package gf64

import "math/bits"

// Every fourth bit, from bit 0, 1, 2 and 3.
const (
	comb0 = 0x1111111111111111 << iota
	comb1
	comb2
	comb3
)

// mulPortable multiplies with the integer multiplier. Each operand is split
// into four combs, whose gaps take the carries of an integer product.
func mulPortable(a, b uint64) uint64 {
	// Sixteen teeth on both sides could carry across a gap, so the top four
	// bits of a are multiplied apart.
	top := a >> 60
	a &= 1<<60 - 1
	a0, a1, a2, a3 := a&comb0, a&comb1, a&comb2, a&comb3
	b0, b1, b2, b3 := b&comb0, b&comb1, b&comb2, b&comb3

	h0, l0 := xorProducts(a0, b0, a1, b3, a2, b2, a3, b1)
	h1, l1 := xorProducts(a0, b1, a1, b0, a2, b3, a3, b2)
	h2, l2 := xorProducts(a0, b2, a1, b1, a2, b0, a3, b3)
	h3, l3 := xorProducts(a0, b3, a1, b2, a2, b1, a3, b0)
	top <<= 60
	hi, lo := xorProducts(top, b0, top, b1, top, b2, top, b3)

	hi ^= h0&comb0 | h1&comb1 | h2&comb2 | h3&comb3
	lo ^= l0&comb0 | l1&comb1 | l2&comb2 | l3&comb3
	return reduce(hi, lo)
}

// xorProducts returns the XOR of four 128-bit integer products.
func xorProducts(a, b, c, d, e, f, g, h uint64) (hi, lo uint64) {
	h0, l0 := bits.Mul64(a, b)
	h1, l1 := bits.Mul64(c, d)
	h2, l2 := bits.Mul64(e, f)
	h3, l3 := bits.Mul64(g, h)
	return h0 ^ h1 ^ h2 ^ h3, l0 ^ l1 ^ l2 ^ l3
}

// reduce returns hi·x^64 + lo as a field element.
func reduce(hi, lo uint64) uint64 {
	hi ^= hi>>63 ^ hi>>61 ^ hi>>60
	return lo ^ hi ^ hi<<1 ^ hi<<3 ^ hi<<4
}
