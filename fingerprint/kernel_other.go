//go:build !(amd64 || arm64) || purego

package fingerprint

func (k kernel) supported() bool { return k == portable }

func (kernel) horner(powers []uint64, f *fold, data []byte) uint64 {
	return hornerPortable(powers, f, data)
}

func (kernel) winograd(powers *[blockSymbols]uint64, f *fold, data []byte, dataPairs *[tileBlocks]uint64, powerPairs uint64) uint64 {
	return winogradPortable(powers, f, data, dataPairs, powerPairs)
}

func (kernel) scale(dst, src []uint64, c uint64) { scalePortable(dst, src, c) }
