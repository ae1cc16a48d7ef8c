// Package decoder rebuilds a file from its polynomial fingerprints when some of
// them are wrong.
//
// The fingerprints are a Reed-Solomon codeword, and this is the Welch-Berlekamp
// decoder in its incremental form. That form takes any points, so the challenges
// can be as random as those of an audit, and it needs no estimate of the errors:
// a file of k symbols appears after k+2t answers of which t are wrong. The n-th
// answer costs about 2n multiplications.
package decoder

import (
	"slices"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/gf64"
)

// Decoder collects the answers for one file.
type Decoder struct {
	symbols int
	// The pairs generate all those that fit the answers so far. Once there are
	// enough answers, the lower in rank is (P·W, W), where P is the file and
	// the roots of W are the points of the wrong answers.
	pairs [2]pair
	// foretold is set when the lower pair fits an answer that it was not made
	// to fit, which is a sign that it is worth dividing.
	foretold bool
	by       multiplier
}

// pair fits the answer y at the point β if n(β) = y·w(β).
type pair struct {
	n, w polynomial
	// rank is max(deg n, deg w + symbols - 1).
	rank int
}

// New returns a Decoder for a file of the given number of symbols, at least 1.
func New(symbols int) *Decoder {
	return &Decoder{symbols: symbols, pairs: [2]pair{{n: one()}, {w: one(), rank: symbols - 1}}}
}

func (d *Decoder) lower() int {
	if d.pairs[1].rank < d.pairs[0].rank {
		return 1
	}
	return 0
}

// Add takes one answer, right or wrong.
func (d *Decoder) Add(point, answer uint64) {
	h := fingerprint.New(fingerprint.Polynomial, point)
	var misfit [2]uint64
	for i, p := range d.pairs {
		misfit[i] = p.n.at(h) ^ gf64.Mul(answer, p.w.at(h))
	}
	i := d.lower()
	if misfit[i] == 0 {
		d.foretold = true
		if i = 1 - i; misfit[i] == 0 {
			return
		}
	}
	// One pair cancels the misfit of the other, then gains a root at the point.
	pivot, other := &d.pairs[i], &d.pairs[1-i]
	if misfit[1-i] != 0 {
		d.by.set(gf64.Mul(misfit[1-i], gf64.Inv(misfit[i])))
		other.n, other.w = d.by.plusMultiple(other.n, pivot.n), d.by.plusMultiple(other.w, pivot.w)
	}
	d.by.set(point)
	pivot.n, pivot.w = d.by.timesRoot(pivot.n), d.by.timesRoot(pivot.w)
	pivot.rank++
}

// Candidate returns the symbols that explain the answers with the fewest errors,
// if the answers since the last call point to any. Wrong answers that agree with
// each other can make it another file, so the caller must confirm it.
func (d *Decoder) Candidate() ([]byte, bool) {
	if !d.foretold {
		return nil, false
	}
	d.foretold = false
	p := d.pairs[d.lower()]
	return d.by.divide(slices.Clone(p.n), p.w, d.symbols)
}
