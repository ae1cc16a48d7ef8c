//go:build (amd64 || arm64) && !purego

package gf64

import "golang.org/x/sys/cpu"

func mul(a, b uint64) uint64 {
	if cpu.X86.HasPCLMULQDQ || cpu.ARM64.HasPMULL {
		return reduce(clmul(a, b))
	}
	return mulPortable(a, b)
}

// clmul returns the carry-less product of a and b.
func clmul(a, b uint64) (hi, lo uint64)
