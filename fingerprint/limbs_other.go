//go:build !amd64 || purego

package fingerprint

func (kernel) hasLimbSum() bool { return false }

func limbSum([]uint64, []byte) (low, high uint64) {
	panic("fingerprint: limbSum called without hasLimbSum")
}
