//go:build !purego

package fingerprint

import "golang.org/x/sys/cpu"

func (k kernel) supported() bool {
	return k == portable || k == pmull && cpu.ARM64.HasPMULL
}

func (k kernel) horner(powers []uint64, f *fold, data []byte) uint64 {
	if k == pmull {
		return hornerPMULL(powers, f, data)
	}
	return hornerPortable(powers, f, data)
}

func (k kernel) winograd(powers *[blockSymbols]uint64, f *fold, data []byte, dataPairs *[tileBlocks]uint64, powerPairs uint64) uint64 {
	if k == pmull {
		return winogradPMULL(powers, f, data, dataPairs, powerPairs)
	}
	return winogradPortable(powers, f, data, dataPairs, powerPairs)
}

func (kernel) scale(dst, src []uint64, c uint64) { scalePortable(dst, src, c) }

//go:noescape
func hornerPMULL(powers []uint64, f *fold, data []byte) uint64

//go:noescape
func winogradPMULL(powers *[blockSymbols]uint64, f *fold, data []byte, dataPairs *[tileBlocks]uint64, powerPairs uint64) uint64
