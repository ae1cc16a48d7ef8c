// Package bound evaluates the bounds of Husain, Ko, Rudra and Uurtamo, "Almost
// Universal Hash Families are also Storage Enforcing".
//
// Each theorem says that provers who pass often enough keep C(x) bits, the size
// of their data at its best compression, less a slack. The slacks here leave out
// the theorems' constant c0, the size of the programs involved.
package bound

import "math"

// Code describes a list-decodable code by base-2 logarithms.
type Code struct {
	LogQ float64 // of the number of answers
	LogN float64 // of the number of challenges
	LogL float64 // of the size of the list
}

// Polynomial is the code of the polynomial hash, taken at that many independent
// points at once. The Johnson bound gives it a list of 2qn.
func Polynomial(points int) Code {
	bits := 64 * float64(points)
	return Code{LogQ: bits, LogN: bits, LogL: 2*bits + 1}
}

// OptimalThreshold is the rate of passing, 1/q + ε, from which the theorems hold
// for the code of Optimal.
const OptimalThreshold = 0x1p-63

// Optimal is the paper's optimal code for a message of size bytes, with q = 2^64
// and ε at its limit of 1/q: n = 8k·ln(q)/(qε²) and L = 1/ε². The list of the
// linear variant is larger by a factor that the paper does not give.
func Optimal(size int64) Code {
	return Code{LogQ: 64, LogN: math.Log2(8*symbols(size)*64*math.Ln2) + 64, LogL: 128}
}

// Single is the slack, in bits, of one prover.
func (c Code) Single() float64 {
	return c.LogQ + c.LogL + 3*c.LogN + 2*math.Log2(c.LogQ+c.LogN)
}

// Linear is the slack, in bits, of a coalition among s provers whose answers are
// summed, or checked against parity.
func (c Code) Linear(s int) float64 {
	return c.Single() + c.LogN + float64(s) + 2*math.Log2(float64(s))
}

// Trivial is the slack, in bits, of a coalition among s provers whose answers
// are checked one by one.
func (c Code) Trivial(s int) float64 {
	return c.Linear(s) + float64(s-1)*c.LogL
}

// Collision bounds the probability that two different inputs of size bytes have
// the same polynomial fingerprint at a random point. Its square root is the rate
// of passing from which the theorems hold.
func Collision(size int64) float64 { return symbols(size) * 0x1p-64 }

func symbols(size int64) float64 { return max(math.Ceil(float64(size)/8), 1) }
