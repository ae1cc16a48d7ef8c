package fingerprint

import (
	"sync"

	"github.com/holdfast/holdfast/internal/gf64"
)

const (
	strideSymbols = stride / 8

	// A block is the data that one long table covers.
	block        = 2048
	blockSymbols = block / 8

	// A tile stays in the L1 cache while each point's table passes over it.
	tileBlocks = 8
	tile       = tileBlocks * block

	// longWrite is the shortest write that repays building the long tables.
	longWrite = 8192

	// x64 is x^64 in the field.
	x64 = 0x1b
)

// fold is β^n and β^n·x^64. They move the low and the high half of an unreduced
// sum up by n symbols.
type fold = [2]uint64

// shortTable is cheap enough to build for an input of any size.
type shortTable struct {
	powers [strideSymbols]uint64
	fold   fold
	_      [6]uint64 // keeps the next table on a cache line
}

// longTable makes the cost of folding negligible.
type longTable struct {
	powers [blockSymbols]uint64
	steps  [tileBlocks]uint64 // β to the number of symbols in 1, 2, ... blocks
	fold   fold
	pairs  uint64    // the part of Winograd's sum that depends on powers alone
	_      [5]uint64 // keeps the next table on a cache line
}

// polynomial holds the tables of the Polynomial family, one for each point.
type polynomial struct {
	kernel    kernel
	short     []shortTable
	long      []longTable
	buildLong sync.Once
}

func newPolynomial(k kernel, points []uint64) *polynomial {
	p := &polynomial{kernel: k, short: make([]shortTable, len(points))}
	for i, beta := range points {
		t := &p.short[i]
		t.powers[0], t.powers[1] = 1, beta
		for n := 2; n < 8; n++ {
			t.powers[n] = gf64.Mul(t.powers[n/2], t.powers[n-n/2])
		}
		t.fold = k.extend(t.powers[:], 8, gf64.Mul(t.powers[4], t.powers[4]))
	}
	return p
}

// extend fills powers by doubling, given the first n of them and next = β^n.
func (k kernel) extend(powers []uint64, n int, next uint64) fold {
	for ; n < len(powers); n *= 2 {
		k.scale(powers[n:2*n], powers[:n], next)
		next = gf64.Mul(next, next)
	}
	return fold{next, gf64.Mul(next, x64)}
}

func (p *polynomial) makeLong() {
	var zeros [block]byte
	p.long = make([]longTable, len(p.short))
	for i := range p.long {
		t := &p.long[i]
		copy(t.powers[:], p.short[i].powers[:])
		t.fold = p.kernel.extend(t.powers[:], strideSymbols, p.short[i].fold[0])
		t.steps[0] = t.fold[0]
		for n := 1; n < tileBlocks; n++ {
			t.steps[n] = gf64.Mul(t.steps[n-1], t.fold[0])
		}
		t.pairs = p.kernel.winograd(&t.powers, &t.fold, zeros[:], &[tileBlocks]uint64{}, 0)
	}
}

// add appends a piece whose own fingerprint is sum. step is β to the number of
// symbols in the piece.
func (s *state) add(sum, step uint64) {
	s.sum ^= gf64.Mul(s.power, sum)
	s.power = gf64.Mul(s.power, step)
}

// absorb appends one or more whole strides.
func (p *polynomial) absorb(states []state, data []byte) {
	if len(data) < longWrite {
		for i := range states {
			t := &p.short[i]
			states[i].add(p.kernel.horner(t.powers[:], &t.fold, data), gf64.Pow(t.fold[0], uint64(len(data)/stride)))
		}
		return
	}
	p.buildLong.Do(p.makeLong)
	if len(states) == 1 {
		t := &p.long[0]
		states[0].add(p.kernel.horner(t.powers[:], &t.fold, data), gf64.Pow(p.short[0].fold[0], uint64(len(data)/stride)))
		return
	}
	for len(data) >= block {
		n := min(tile, len(data)&^(block-1))
		p.absorbTile(states, data[:n])
		data = data[n:]
	}
	if len(data) > 0 {
		for i := range states {
			t := &p.long[i]
			states[i].add(p.kernel.horner(t.powers[:], &t.fold, data), t.powers[len(data)/8])
		}
	}
}

// absorbTile appends up to a tile of whole blocks, with half the products:
//
//	x·s + y·t = (x+t)(y+s) + x·y + s·t
//
// where the symbols' products x·y serve every point, and the powers' products
// s·t serve every block.
func (p *polynomial) absorbTile(states []state, data []byte) {
	var (
		zeros       [blockSymbols]uint64
		pairs, none [tileBlocks]uint64
	)
	blocks := len(data) / block
	for b := range blocks {
		pairs[b] = p.kernel.winograd(&zeros, &fold{}, data[b*block:][:block], &none, 0)
	}
	for i := range states {
		t := &p.long[i]
		states[i].add(p.kernel.winograd(&t.powers, &t.fold, data, &pairs, t.pairs), t.steps[blocks-1])
	}
}

// finish computes sums from states and a tail shorter than a stride.
func (p *polynomial) finish(sums []uint64, states []state, tail []byte) {
	var padded [stride]byte
	copy(padded[:], tail)
	for i := range sums {
		sums[i] = states[i].sum
		if t := &p.short[i]; len(tail) > 0 {
			sums[i] ^= gf64.Mul(states[i].power, p.kernel.horner(t.powers[:], &t.fold, padded[:]))
		}
	}
}
