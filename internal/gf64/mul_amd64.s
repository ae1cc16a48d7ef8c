//go:build !purego

#include "textflag.h"

// func clmul(a, b uint64) (hi, lo uint64)
TEXT ·clmul(SB), NOSPLIT, $0-32
	MOVQ      a+0(FP), X0
	MOVQ      b+8(FP), X1
	PCLMULQDQ $0x00, X1, X0
	MOVQ      X0, lo+24(FP)
	PSRLDQ    $8, X0
	MOVQ      X0, hi+16(FP)
	RET
