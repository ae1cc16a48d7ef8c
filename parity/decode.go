package parity

import (
	"errors"
	"fmt"
	"slices"

	"github.com/holdfast/holdfast/internal/gf64"
)

// ErrCapacity means that a word has more damage than its parity can explain.
var ErrCapacity = errors.New("parity: too many wrong or erased symbols")

// Decode corrects word in place, and returns the positions that were wrong, in
// order. The symbols at the erased positions are ignored and filled in.
//
// With E erasures it succeeds exactly if a codeword lies within (p-E)/2 symbols
// of the rest. If more are wrong, that may not be the codeword that was sent;
// and if E = p, any word decodes. On failure word is unchanged, and the error
// is [ErrCapacity] unless the arguments do not fit the code.
func (c *Code) Decode(word []uint64, erased []int) (wrong []int, err error) {
	var r received
	if err := c.receive(&r, word, erased); err != nil {
		return nil, err
	}
	wrong, ok := r.solve(len(word))
	if !ok {
		return nil, ErrCapacity
	}
	c.correct(word, slices.Concat(erased, wrong))
	return wrong, nil
}

// received is what the decoder knows of a word.
type received struct {
	erased   [maxWord]bool
	syndrome syndrome // with the erased positions cancelled
}

func (c *Code) receive(r *received, word []uint64, erased []int) error {
	if err := c.checkLength(word); err != nil {
		return err
	}
	for _, position := range erased {
		if position < 0 || position >= len(word) {
			return fmt.Errorf("parity: erased position %d is outside a word of %d symbols", position, len(word))
		}
		if r.erased[position] {
			return fmt.Errorf("parity: position %d is erased twice", position)
		}
		r.erased[position] = true
	}
	if len(erased) > c.p {
		return ErrCapacity
	}
	r.syndrome = c.syndrome(word)
	for _, position := range erased {
		r.syndrome.cancel(position)
	}
	return nil
}

// solve finds the wrong positions, if they are all below limit and few enough
// for the answer to be unique.
func (r *received) solve(limit int) (wrong []int, ok bool) {
	if r.syndrome.zero() {
		return nil, true
	}
	l := r.syndrome.locator()
	if 2*l.degree > r.syndrome.n {
		return nil, false
	}
	for position := range limit {
		if !r.erased[position] && l.vanishesAt(position) {
			wrong = append(wrong, position)
		}
	}
	return wrong, len(wrong) == l.degree
}

// correct makes word a codeword by changing the damaged positions. Cancelling
// all of them but one leaves a known multiple of the error at that one.
func (c *Code) correct(word []uint64, damaged []int) {
	if len(damaged) == 0 {
		return
	}
	whole := c.syndrome(word)
	whole.n = len(damaged)
	for _, position := range damaged {
		syn, scale := whole, c.check[0][position]
		for _, other := range damaged {
			if other != position {
				syn.cancel(other)
				scale = gf64.Mul(scale, point(position)^point(other))
			}
		}
		word[position] ^= gf64.Mul(syn.terms[0], gf64.Inv(scale))
	}
}
