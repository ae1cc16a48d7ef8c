//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Both kernels walk the data from its end, a stride at a time.
//
//	R0  powers           R4  end of the data still to do
//	R1  bytes in powers  R5  bytes of this block still to do
//	R2  data             R6  next data to load
//	R3  bytes of data    R7  next powers to load
//	V30 fold             V31 unreduced sum

// BACK steps back one stride.
#define BACK \
	SUB  $const_stride, R4 \
	SUB  $const_stride, R5 \
	MOVD R4, R6            \
	ADD  R0, R5, R7

// LOAD puts eight symbols in V0-V3 and their powers in V4-V7.
#define LOAD \
	VLD1.P 64(R6), [V0.B16, V1.B16, V2.B16, V3.B16] \
	VLD1.P 64(R7), [V4.B16, V5.B16, V6.B16, V7.B16]

// DOT sets out to the sum of the products of the low and the high halves.
#define DOT(a, b, out) \
	VPMULL  a.D1, b.D1, V16.Q1 \
	VPMULL2 a.D2, b.D2, V17.Q1 \
	VEOR    V16.B16, V17.B16, out.B16

// SUM adds a and b to the sum, which waits on only one addition.
#define SUM(a, b) \
	VEOR a.B16, b.B16, b.B16 \
	VEOR b.B16, V31.B16, V31.B16

#define PLAIN \
	LOAD            \
	DOT(V0, V4, V0) \
	DOT(V1, V5, V1) \
	SUM(V0, V1)     \
	DOT(V2, V6, V2) \
	DOT(V3, V7, V3) \
	SUM(V2, V3)

#define PAIRED \
	LOAD                        \
	VEOR V5.B16, V0.B16, V0.B16 \
	VEOR V4.B16, V1.B16, V1.B16 \
	VEOR V7.B16, V2.B16, V2.B16 \
	VEOR V6.B16, V3.B16, V3.B16 \
	DOT(V0, V1, V0)             \
	DOT(V2, V3, V2)             \
	SUM(V0, V2)

// REDUCE leaves the sum, as a field element, in F31.
#define REDUCE \
	MOVD    $const_x64, R8       \
	VDUP    R8, V0.D2            \
	VPMULL2 V31.D2, V0.D2, V1.Q1 \
	VPMULL2 V1.D2, V0.D2, V2.Q1  \
	SUM(V1, V2)

// func hornerPMULL(powers []uint64, f *fold, data []byte) uint64
TEXT ·hornerPMULL(SB), NOSPLIT, $0-64
	MOVD powers_base+0(FP), R0
	MOVD powers_len+8(FP), R1
	MOVD f+24(FP), R8
	MOVD data_base+32(FP), R2
	MOVD data_len+40(FP), R3
	VLD1 (R8), [V30.D2]
	VEOR V31.B16, V31.B16, V31.B16
	LSL  $3, R1
	ADD  R2, R3, R4

	// The last block may be short.
	SUB $1, R3, R5
	SUB $1, R1, R8
	AND R8, R5
	ADD $1, R5

loop:
	BACK
	PLAIN
	PLAIN
	PLAIN
	PLAIN
	CBNZ R5, loop
	CMP  R2, R4
	BEQ  done
	DOT(V30, V31, V31)
	MOVD R1, R5
	B    loop

done:
	REDUCE
	FMOVD F31, ret+56(FP)
	RET

// func winogradPMULL(powers *[blockSymbols]uint64, f *fold, data []byte, dataPairs *[tileBlocks]uint64, powerPairs uint64) uint64
TEXT ·winogradPMULL(SB), NOSPLIT, $0-64
	MOVD powers+0(FP), R0
	MOVD f+8(FP), R8
	MOVD data_base+16(FP), R2
	MOVD data_len+24(FP), R3
	MOVD dataPairs+40(FP), R9
	MOVD powerPairs+48(FP), R10
	VLD1 (R8), [V30.D2]
	VEOR V31.B16, V31.B16, V31.B16
	MOVD $const_block, R1
	ADD  R2, R3, R4
	UDIV R1, R3, R11               // blocks still to do

nextblock:
	SUB   $1, R11
	MOVD  (R9)(R11<<3), R8
	EOR   R10, R8
	FMOVD R8, F0
	VEOR  V0.B16, V31.B16, V31.B16
	MOVD  R1, R5

loop:
	BACK
	PAIRED
	PAIRED
	PAIRED
	PAIRED
	CBNZ R5, loop
	CBZ  R11, done
	DOT(V30, V31, V31)
	B    nextblock

done:
	REDUCE
	FMOVD F31, ret+56(FP)
	RET
