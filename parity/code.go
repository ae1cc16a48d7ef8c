// Package parity is a systematic Reed-Solomon code over GF(2^64), the field
// modulo x^64 + x^4 + x^3 + x + 1.
//
// A word has s message symbols followed by p parity symbols. It is a codeword
// if some polynomial of degree below s has the value word[n] at the point n+1,
// for every n. Two codewords differ in more than p places, so t wrong and E
// erased symbols can be corrected whenever 2t+E <= p.
package parity

import (
	"fmt"
	"sync"

	"github.com/holdfast/holdfast/internal/gf64"
)

// The limits of a code's shape.
const (
	MaxMessage = 64 // the most message symbols, s
	MaxParity  = 32 // the most parity symbols, p
)

const maxWord = MaxMessage + MaxParity

// A Code encodes and decodes words of one shape. It is safe for concurrent use.
type Code struct {
	s, p      int
	generator [][]uint64 // row j gives parity symbol j from the message
	check     [][]uint64 // row j gives syndrome j from the word
}

// codes memoizes New. An entry is written once and depends only on its index.
var codes [MaxMessage][MaxParity]struct {
	once sync.Once
	code *Code
}

// New returns the code with s message and p parity symbols. Only the first call
// for a shape builds its tables, so there is no need to keep the result.
func New(s, p int) (*Code, error) {
	if s < 1 || s > MaxMessage {
		return nil, fmt.Errorf("parity: a message has 1 to %d symbols, not %d", MaxMessage, s)
	}
	if p < 1 || p > MaxParity {
		return nil, fmt.Errorf("parity: a code has 1 to %d parity symbols, not %d", MaxParity, p)
	}
	entry := &codes[s-1][p-1]
	entry.once.Do(func() {
		entry.code = &Code{s: s, p: p, generator: generatorMatrix(s, p), check: checkMatrix(s, p)}
	})
	return entry.code, nil
}

// Encode overwrites the last p symbols of word with the parity of its first s.
// It fails only if word does not have s+p symbols.
func (c *Code) Encode(word []uint64) error {
	if err := c.checkLength(word); err != nil {
		return err
	}
	for j, row := range c.generator {
		word[c.s+j] = dot(row, word)
	}
	return nil
}

func (c *Code) checkLength(word []uint64) error {
	if len(word) != c.s+c.p {
		return fmt.Errorf("parity: the word has %d symbols, and the code needs %d+%d", len(word), c.s, c.p)
	}
	return nil
}

// point is the field element at which a position is evaluated.
func point(position int) uint64 { return uint64(position) + 1 }

func dot(row, word []uint64) uint64 {
	var sum uint64
	for i, coefficient := range row {
		sum ^= gf64.Mul(coefficient, word[i])
	}
	return sum
}

// barycentric returns 1/∏(x_i - x_j), over j != i, for each of the first n points.
func barycentric(n int) []uint64 {
	weights := make([]uint64, n)
	for i := range weights {
		product := uint64(1)
		for j := range n {
			if j != i {
				product = gf64.Mul(product, point(i)^point(j))
			}
		}
		weights[i] = gf64.Inv(product)
	}
	return weights
}

// generatorMatrix evaluates the message's Lagrange basis at each parity point.
func generatorMatrix(s, p int) [][]uint64 {
	weights := barycentric(s)
	rows := make([][]uint64, p)
	for j := range rows {
		y := point(s + j)
		row := make([]uint64, s)
		before, after := uint64(1), uint64(1)
		for i := range s {
			row[i] = gf64.Mul(weights[i], before)
			before = gf64.Mul(before, y^point(i))
		}
		for i := s - 1; i >= 0; i-- {
			row[i] = gf64.Mul(row[i], after)
			after = gf64.Mul(after, y^point(i))
		}
		rows[j] = row
	}
	return rows
}

// checkMatrix generates the dual code. Each column is a geometric sequence
// whose ratio is the column's point, which is what the decoder relies on.
func checkMatrix(s, p int) [][]uint64 {
	rows := make([][]uint64, p)
	rows[0] = barycentric(s + p)
	for j := 1; j < p; j++ {
		rows[j] = make([]uint64, s+p)
		for i, above := range rows[j-1] {
			rows[j][i] = gf64.Mul(above, point(i))
		}
	}
	return rows
}
