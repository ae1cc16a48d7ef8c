//go:build !purego

#include "textflag.h"

// func clmul(a, b uint64) (hi, lo uint64)
TEXT ·clmul(SB), NOSPLIT, $0-32
	FMOVD  a+0(FP), F0
	FMOVD  b+8(FP), F1
	VPMULL V0.D1, V1.D1, V0.Q1
	VMOV   V0.D[1], R0
	MOVD   R0, hi+16(FP)
	FMOVD  F0, lo+24(FP)
	RET
