package main

import (
	"fmt"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func declare(name string, v isa, signature string) {
	TEXT(name+v.name, NOSPLIT, signature)
	Doc(fmt.Sprintf("%s%s is %[1]sPortable on %[3]d-bit vectors.", name, v.name, 8*v.width))
	Pragma("noescape")
}

// horner walks the data from its end, so that one fold joins each block to the
// sum. The addresses fall steadily, which hardware prefetch follows best unaided.
func horner(v isa) {
	declare("horner", v, "func(powers []uint64, f *[2]uint64, data []byte) uint64")
	powers := Load(Param("powers").Base(), GP64())
	size := Load(Param("powers").Len(), GP64())
	f := v.everyLane(Mem{Base: Load(Param("f"), GP64())})
	data := Load(Param("data").Base(), GP64())
	length := Load(Param("data").Len(), GP64())
	sum := v.zero()
	at, left, mask := GP64(), GP64(), GP64()
	SHLQ(U8(3), size)
	LEAQ(Mem{Base: data, Index: length, Scale: 1}, at)

	Comment("The last block may be short.")
	LEAQ(Mem{Base: length, Disp: -1}, left)
	LEAQ(Mem{Base: size, Disp: -1}, mask)
	ANDQ(mask, left)
	INCQ(left)

	Label("loop")
	SUBQ(U32(stride), at)
	for i := stride - v.width; i >= 0; i -= v.width {
		x := v.load(Mem{Base: at, Disp: i})
		v.addDot(x, v.load(Mem{Base: powers, Index: left, Scale: 1, Disp: i - stride}), sum)
	}
	SUBQ(U32(stride), left)
	JNZ(LabelRef("loop"))
	CMPQ(at, data)
	JEQ(LabelRef("done"))
	v.fold(f, sum)
	MOVQ(size, left)
	JMP(LabelRef("loop"))

	Label("done")
	v.result(sum)
}

// winograd pairs each symbol with the one that is a vector further on.
func winograd(v isa) {
	declare("winograd", v, fmt.Sprintf(
		"func(powers *[%d]uint64, f *[2]uint64, data []byte, dataPairs *[%d]uint64, powerPairs uint64) uint64",
		block/8, tileBlocks))
	powers := Load(Param("powers"), GP64())
	f := v.everyLane(Mem{Base: Load(Param("f"), GP64())})
	at := Load(Param("data").Base(), GP64())
	blocks := Load(Param("data").Len(), GP64())
	dataPairs := Load(Param("dataPairs"), GP64())
	powerPairs := Load(Param("powerPairs"), GP64())
	sum := v.zero()
	ADDQ(blocks, at)
	SHRQ(U8(bits.TrailingZeros(block)), blocks)

	Label("block")
	pairs, table := GP64(), GP64()
	MOVQ(Mem{Base: dataPairs, Index: blocks, Scale: 8, Disp: -8}, pairs)
	XORQ(powerPairs, pairs)
	v.xor(v.word(pairs), sum)
	LEAQ(Mem{Base: powers, Disp: block}, table)

	Label("loop")
	SUBQ(U32(stride), at)
	SUBQ(U32(stride), table)
	for i := stride - 2*v.width; i >= 0; i -= 2 * v.width {
		x, y := v.load(Mem{Base: at, Disp: i}), v.load(Mem{Base: at, Disp: i + v.width})
		v.xor(v.source(Mem{Base: table, Disp: i + v.width}), x)
		v.xor(v.source(Mem{Base: table, Disp: i}), y)
		v.addDot(x, y, sum)
	}
	CMPQ(table, powers)
	JNE(LabelRef("loop"))
	DECQ(blocks)
	JZ(LabelRef("done"))
	v.fold(f, sum)
	JMP(LabelRef("block"))

	Label("done")
	v.result(sum)
}

func scale(v isa) {
	declare("scale", v, "func(dst, src []uint64, c uint64)")
	dst := Load(Param("dst").Base(), GP64())
	src := Load(Param("src").Base(), GP64())
	left := Load(Param("src").Len(), GP64())
	c := v.everyWord(Load(Param("c"), GP64()))
	modulus := v.modulus()

	Label("loop")
	x := v.load(Mem{Base: src})
	even, odd := v.product(lowLow, x, c), v.product(highLow, x, c)
	v.reduce(modulus, even)
	v.reduce(modulus, odd)
	if v.legacy() {
		PUNPCKLQDQ(odd, even)
	} else {
		VPUNPCKLQDQ(odd, even, even)
	}
	v.move(even, Mem{Base: dst})
	ADDQ(U8(v.width), src)
	ADDQ(U8(v.width), dst)
	SUBQ(U8(v.width/8), left)
	JNZ(LabelRef("loop"))
	v.leave()
}
