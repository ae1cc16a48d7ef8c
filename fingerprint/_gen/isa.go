package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// isa emits the same operations at one vector width. A vector is a row of
// 128-bit lanes. Only registers 0 to 15 are used, so AVX-512 needs no more than
// its foundation, and VZEROUPPER cleans all of them.
type isa struct {
	name  string
	width int // in bytes
}

// Selectors of a carry-less product's halves.
const (
	lowLow   = U8(0x00)
	highLow  = U8(0x01)
	highHigh = U8(0x11)
)

func (v isa) legacy() bool { return v.width == 16 }

func (v isa) register() VecVirtual {
	switch v.width {
	case 16:
		return XMM()
	case 32:
		return YMM()
	}
	return ZMM()
}

func (v isa) move(from, to Op) {
	switch v.width {
	case 16:
		MOVOU(from, to)
	case 32:
		VMOVDQU(from, to)
	default:
		VMOVDQU64(from, to)
	}
}

func (v isa) load(from Op) VecVirtual {
	r := v.register()
	v.move(from, r)
	return r
}

// source returns m as an operand. SSE would demand that it be aligned.
func (v isa) source(m Mem) Op {
	if v.legacy() {
		return v.load(m)
	}
	return m
}

// word returns a vector that holds x in its first eight bytes, and then zeros.
func (v isa) word(x Register) VecVirtual {
	r := v.register()
	if v.legacy() {
		MOVQ(x, r)
	} else {
		VMOVQ(x, r.AsX())
	}
	return r
}

func (v isa) zero() VecVirtual {
	x := GP64()
	MOVQ(U32(0), x)
	return v.word(x)
}

// everyWord returns a vector that holds x in at least the low half of each lane.
func (v isa) everyWord(x Register) VecVirtual {
	r := v.word(x)
	if !v.legacy() {
		VPBROADCASTQ(r.AsX(), r)
	}
	return r
}

// everyLane returns a vector with the 16 bytes at m in each lane.
func (v isa) everyLane(m Mem) VecVirtual {
	r := v.register()
	switch v.width {
	case 16:
		MOVOU(m, r)
	case 32:
		VBROADCASTI128(m, r)
	default:
		VBROADCASTI32X4(m, r)
	}
	return r
}

func (v isa) xor(from Op, to VecVirtual) {
	switch v.width {
	case 16:
		PXOR(from, to)
	case 32:
		VPXOR(from, to, to)
	default:
		VPXORQ(from, to, to)
	}
}

// xor2 adds a and b to sum, and may overwrite b.
func (v isa) xor2(a, b, sum VecVirtual) {
	if v.width == 64 {
		VPTERNLOGQ(U8(0x96), a, b, sum)
		return
	}
	v.xor(a, b)
	v.xor(b, sum)
}

// product multiplies a half of a by a half of b in each lane.
func (v isa) product(halves U8, a, b VecVirtual) VecVirtual {
	if v.legacy() {
		r := v.load(a)
		PCLMULQDQ(halves, b, r)
		return r
	}
	r := v.register()
	VPCLMULQDQ(halves, b, a, r)
	return r
}

// addDot adds the products of a's and b's words to sum.
func (v isa) addDot(a, b, sum VecVirtual) {
	v.xor2(v.product(lowLow, a, b), v.product(highHigh, a, b), sum)
}

// fold multiplies the unreduced sums by the power that f holds.
func (v isa) fold(f, sum VecVirtual) {
	low, high := v.product(lowLow, sum, f), v.product(highHigh, sum, f)
	v.xor(low, high)
	v.move(high, sum)
}

// modulus returns the operand that reduce needs.
func (v isa) modulus() VecVirtual {
	x := GP64()
	MOVQ(U32(x64), x)
	return v.everyWord(x)
}

// reduce turns each lane of sum into a field element, in its low half.
func (v isa) reduce(modulus, sum VecVirtual) {
	once := v.product(highLow, sum, modulus)
	v.xor2(once, v.product(highLow, once, modulus), sum)
}

// result returns the sum of the lanes, reduced, to the caller.
func (v isa) result(sum VecVirtual) {
	v.reduce(v.modulus(), sum)
	if v.width == 64 {
		upper := YMM()
		VEXTRACTI64X4(U8(1), sum, upper)
		VPXOR(upper, sum.AsY(), sum.AsY())
	}
	x := GP64()
	if v.legacy() {
		MOVQ(sum, x)
	} else {
		upper := XMM()
		VEXTRACTI128(U8(1), sum.AsY(), upper)
		VPXOR(upper, sum.AsX(), upper)
		VMOVQ(upper, x)
	}
	Store(x, ReturnIndex(0))
	v.leave()
}

func (v isa) leave() {
	if !v.legacy() {
		VZEROUPPER()
	}
	RET()
}
