package decoder

import (
	"encoding/binary"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/gf64"
)

// polynomial holds coefficients as a file holds symbols, lowest first, so that
// its value at a point is its fingerprint and the vector kernels compute it.
type polynomial []byte

func one() polynomial { return binary.LittleEndian.AppendUint64(nil, 1) }

// at returns the value at the point of the empty hash h.
func (p polynomial) at(h *fingerprint.Hash) uint64 {
	h = h.Fork()
	_, _ = h.Write(p)
	return h.Sum64()
}

func (p polynomial) leading() uint64 { return binary.LittleEndian.Uint64(p[len(p)-8:]) }

// trimmed drops leading zero coefficients.
func (p polynomial) trimmed() polynomial {
	for len(p) > 0 && p.leading() == 0 {
		p = p[:len(p)-8]
	}
	return p
}

// multiplier multiplies by a constant with one look-up per byte. Over thousands
// of coefficients that beats a call to gf64.Mul for each, on any processor.
type multiplier [8][256]uint64

func (m *multiplier) set(c uint64) {
	for i := range m {
		row := &m[i]
		for bit := 1; bit < 256; bit <<= 1 {
			for low, product := range row[:bit] {
				row[bit+low] = product ^ c
			}
			c = gf64.Mul(c, 2)
		}
	}
}

// addMultiple adds the constant times src to the start of dst.
func (m *multiplier) addMultiple(dst, src polynomial) {
	dst = dst[:len(src)]
	for i := 0; i+8 <= len(src); i += 8 {
		s, d := src[i:i+8:i+8], dst[i:i+8:i+8]
		binary.LittleEndian.PutUint64(d, binary.LittleEndian.Uint64(d)^
			m[0][s[0]]^m[1][s[1]]^m[2][s[2]]^m[3][s[3]]^m[4][s[4]]^m[5][s[5]]^m[6][s[6]]^m[7][s[7]])
	}
}

// plusMultiple returns p plus the constant times q, in the place of p.
func (m *multiplier) plusMultiple(p, q polynomial) polynomial {
	p = append(p, make([]byte, max(0, len(q)-len(p)))...)
	m.addMultiple(p, q)
	return p
}

// timesRoot returns p times (x + the constant), in the place of p.
func (m *multiplier) timesRoot(p polynomial) polynomial {
	if len(p) == 0 {
		return p
	}
	p = append(p, make([]byte, 8)...)
	copy(p[8:], p)
	clear(p[:8])
	m.addMultiple(p, p[8:]) // reads each coefficient before it overwrites it
	return p
}

// divide returns n/w, if that leaves no remainder and has at most size
// coefficients. It returns exactly that many, and overwrites n.
func (m *multiplier) divide(n, w polynomial, size int) (polynomial, bool) {
	n, w = n.trimmed(), w.trimmed()
	if len(w) == 0 || len(n)-len(w) >= 8*size {
		return nil, false
	}
	quotient := make(polynomial, 8*size)
	inverse := gf64.Inv(w.leading())
	for ; len(n) >= len(w); n = n.trimmed() {
		c, shift := gf64.Mul(n.leading(), inverse), len(n)-len(w)
		binary.LittleEndian.PutUint64(quotient[shift:], c)
		m.set(c)
		m.addMultiple(n[shift:], w)
	}
	return quotient, len(n) == 0
}
