package parity

import "github.com/holdfast/holdfast/internal/gf64"

// A syndrome is a sum of geometric sequences, one for each position at which a
// word differs from a codeword, with that position's point as its ratio.
type syndrome struct {
	n     int
	terms [MaxParity]uint64
}

func (c *Code) syndrome(word []uint64) syndrome {
	syn := syndrome{n: c.p}
	for j, row := range c.check {
		syn.terms[j] = dot(row, word)
	}
	return syn
}

// cancel removes a position's sequence, whatever its size, at the cost of one
// term. Every other sequence is scaled by the difference of the two points.
func (syn *syndrome) cancel(position int) {
	syn.n--
	for j := range syn.n {
		syn.terms[j] = syn.terms[j+1] ^ gf64.Mul(syn.terms[j], point(position))
	}
}

func (syn *syndrome) zero() bool {
	for _, term := range syn.terms[:syn.n] {
		if term != 0 {
			return false
		}
	}
	return true
}

// onlyAt reports whether cancelling a position would leave zero.
func (syn *syndrome) onlyAt(position int) bool {
	for j := range syn.n - 1 {
		if syn.terms[j+1] != gf64.Mul(syn.terms[j], point(position)) {
			return false
		}
	}
	return true
}

// A locator is a polynomial whose roots are the points of the wrong positions.
type locator struct {
	degree       int
	coefficients [MaxParity + 1]uint64 // the highest power first
}

// locator finds the shortest recurrence that the terms obey, by the form of
// Berlekamp-Massey that needs no division.
func (syn *syndrome) locator() locator {
	var current locator
	current.coefficients[0] = 1
	previous, previousMiss, shift := current, uint64(1), 1
	for j := range syn.n {
		var miss uint64
		for i := range current.degree + 1 {
			miss ^= gf64.Mul(current.coefficients[i], syn.terms[j-i])
		}
		if miss == 0 {
			shift++
			continue
		}
		next := locator{degree: max(current.degree, j+1-current.degree)}
		for i := range next.degree + 1 {
			next.coefficients[i] = gf64.Mul(previousMiss, current.coefficients[i])
			if i >= shift {
				next.coefficients[i] ^= gf64.Mul(miss, previous.coefficients[i-shift])
			}
		}
		if next.degree > current.degree {
			previous, previousMiss, shift = current, miss, 0
		}
		current = next
		shift++
	}
	return current
}

func (l *locator) vanishesAt(position int) bool {
	var value uint64
	for _, coefficient := range l.coefficients[:l.degree+1] {
		value = gf64.Mul(value, point(position)) ^ coefficient
	}
	return value == 0
}
