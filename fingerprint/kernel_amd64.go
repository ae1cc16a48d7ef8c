//go:build !purego

package fingerprint

import "github.com/klauspost/cpuid/v2"

// supported asks cpuid, since x/sys/cpu reports VPCLMULQDQ only beside AVX-512.
func (k kernel) supported() bool {
	cpu := &cpuid.CPU
	switch k {
	case avx512:
		return avx2.supported() && cpu.Has(cpuid.AVX512F)
	case avx2:
		return sse.supported() && cpu.Has(cpuid.AVX2) && cpu.Has(cpuid.VPCLMULQDQ)
	case sse:
		return cpu.Has(cpuid.CLMUL)
	}
	return k == portable
}

func (k kernel) hasLimbSum() bool {
	return k == avx512 && cpuid.CPU.Has(cpuid.AVX512IFMA) && cpuid.CPU.Has(cpuid.AVX512BW)
}

func (k kernel) horner(powers []uint64, f *fold, data []byte) uint64 {
	switch k {
	case avx512:
		return hornerAVX512(powers, f, data)
	case avx2:
		return hornerAVX2(powers, f, data)
	case sse:
		return hornerSSE(powers, f, data)
	}
	return hornerPortable(powers, f, data)
}

func (k kernel) winograd(powers *[blockSymbols]uint64, f *fold, data []byte, dataPairs *[tileBlocks]uint64, powerPairs uint64) uint64 {
	switch k {
	case avx512:
		return winogradAVX512(powers, f, data, dataPairs, powerPairs)
	case avx2:
		return winogradAVX2(powers, f, data, dataPairs, powerPairs)
	case sse:
		return winogradSSE(powers, f, data, dataPairs, powerPairs)
	}
	return winogradPortable(powers, f, data, dataPairs, powerPairs)
}

func (k kernel) scale(dst, src []uint64, c uint64) {
	switch k {
	case avx512:
		scaleAVX512(dst, src, c)
	case avx2:
		scaleAVX2(dst, src, c)
	case sse:
		scaleSSE(dst, src, c)
	default:
		scalePortable(dst, src, c)
	}
}
