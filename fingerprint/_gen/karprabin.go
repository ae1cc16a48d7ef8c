package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// limbSum uses AVX-512 IFMA, which multiplies 52-bit numbers. A limb times the
// low 52 bits of a weight takes two instructions, and times the rest takes one.
func limbSum() {
	// Shuffles that turn the first and the second half of each word into a number.
	shuffles := GLOBL("limbShuffles", RODATA|NOPTR)
	for i, order := range []U64{0x8080808000010203, 0x8080808008090a0b, 0x8080808004050607, 0x808080800c0d0e0f} {
		DATA(8*i, order)
	}

	TEXT("limbSum", NOSPLIT, "func(weights []uint64, data []byte) (low, high uint64)")
	Doc("limbSum returns the sum of data's big-endian limbs times their weights, as",
		"low + high·2^52. The data is whole strides, from one up to a limbBlock.")
	Pragma("noescape")
	v := isa{width: 64}
	weights := Load(Param("weights").Base(), GP64())
	at := Load(Param("data").Base(), GP64())
	left := Load(Param("data").Len(), GP64())
	halves := [2]VecVirtual{v.everyLane(shuffles), v.everyLane(shuffles.Offset(16))}

	// Three sets of sums hide the multiplier's latency, and fit in 16 registers.
	var sums [3][3]VecVirtual
	for i := range sums {
		sums[i] = [3]VecVirtual{v.zero(), v.zero(), v.zero()}
	}

	Label("loop")
	for i := range stride / 64 {
		x := v.load(Mem{Base: at, Disp: 64 * i})
		for half, shuffle := range halves {
			sum, limbs := sums[(2*i+half)%len(sums)], ZMM()
			VPSHUFB(shuffle, x, limbs)
			w := v.load(Mem{Base: weights, Disp: 128*i + 64*half})
			VPMADD52LUQ(w, limbs, sum[0])
			VPMADD52HUQ(w, limbs, sum[1])
			VPSRLQ(U8(52), w, w)
			VPMADD52LUQ(w, limbs, sum[2])
		}
	}
	ADDQ(U32(stride), at)
	ADDQ(U32(2*stride), weights)
	SUBQ(U32(stride), left)
	JNZ(LabelRef("loop"))

	low, high := sums[0][0], sums[0][1]
	VPADDQ(sums[0][2], high, high)
	for _, sum := range sums[1:] {
		VPADDQ(sum[0], low, low)
		VPADDQ(sum[1], high, high)
		VPADDQ(sum[2], high, high)
	}
	Store(addWords(low), Return("low"))
	Store(addWords(high), Return("high"))
	v.leave()
}

// addWords returns the integer sum of the eight words of z, which it overwrites.
func addWords(z VecVirtual) Register {
	other, sum := YMM(), GP64()
	VEXTRACTI64X4(U8(1), z, other)
	VPADDQ(other, z.AsY(), z.AsY())
	VEXTRACTI128(U8(1), z.AsY(), other.AsX())
	VPADDQ(other.AsX(), z.AsX(), z.AsX())
	VPSRLDQ(U8(8), z.AsX(), other.AsX())
	VPADDQ(other.AsX(), z.AsX(), z.AsX())
	VMOVQ(z.AsX(), sum)
	return sum
}
