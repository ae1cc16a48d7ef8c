// Command _gen writes the amd64 kernels of package fingerprint. Run it with
// "go generate ./fingerprint".
package main

import . "github.com/mmcloughlin/avo/build"

// These equal the constants of package fingerprint.
const (
	stride     = 256
	block      = 2048
	tileBlocks = 8
	x64        = 0x1b
)

func main() {
	ConstraintExpr("!purego")
	for _, v := range []isa{{"SSE", 16}, {"AVX2", 32}, {"AVX512", 64}} {
		horner(v)
		winograd(v)
		scale(v)
	}
	limbSum()
	Generate()
}
