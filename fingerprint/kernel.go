package fingerprint

import (
	"encoding/binary"

	"github.com/holdfast/holdfast/internal/gf64"
)

// kernel selects an implementation of horner, winograd and scale. The portable
// ones in this file say what each computes. They are dispatched by a switch,
// because arguments to a function value would escape to the heap.
type kernel uint8

const (
	portable kernel = iota
	sse
	avx2
	avx512
	pmull
)

func (k kernel) String() string {
	return [...]string{portable: "portable", sse: "sse", avx2: "avx2", avx512: "avx512", pmull: "pmull"}[k]
}

// Kernel names the code that computes polynomial fingerprints on this
// processor: "avx512", "avx2", "sse", "pmull" or "portable".
func Kernel() string { return bestKernel().String() }

func bestKernel() kernel {
	k := pmull
	for !k.supported() {
		k--
	}
	return k
}

// hornerPortable returns the fingerprint of data, which is one or more whole
// strides. The number of powers is a power of two, at least a stride's worth,
// and f moves a sum up by as many symbols.
func hornerPortable(powers []uint64, f *fold, data []byte) (sum uint64) {
	for len(data) > 0 {
		start := (len(data) - 1) &^ (8*len(powers) - 1)
		sum = gf64.Mul(sum, f[0])
		for i, x := 0, data[start:]; len(x) >= 8; i, x = i+1, x[8:] {
			sum ^= gf64.Mul(binary.LittleEndian.Uint64(x), powers[i])
		}
		data = data[:start]
	}
	return sum
}

// winogradPortable takes from one block to a tile of data. In each block b it
// pairs the symbols, and adds Σ (x+t)(y+s), dataPairs[b] and powerPairs, where
// s and t are the powers for x and y. It joins the blocks by Horner's rule.
// Which symbols form a pair differs between kernels.
func winogradPortable(powers *[blockSymbols]uint64, f *fold, data []byte, dataPairs *[tileBlocks]uint64, powerPairs uint64) (sum uint64) {
	for b := len(data)/block - 1; b >= 0; b-- {
		symbols := (*[block]byte)(data[b*block:])
		sum = gf64.Mul(sum, f[0]) ^ dataPairs[b] ^ powerPairs
		for i := 0; i < blockSymbols; i += 2 {
			x, y := binary.LittleEndian.Uint64(symbols[8*i:]), binary.LittleEndian.Uint64(symbols[8*i+8:])
			sum ^= gf64.Mul(x^powers[i+1], y^powers[i])
		}
	}
	return sum
}

// scalePortable sets dst to src times c. Their length is a positive multiple of 8.
func scalePortable(dst, src []uint64, c uint64) {
	for i, x := range src {
		dst[i] = gf64.Mul(x, c)
	}
}
