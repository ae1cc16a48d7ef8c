package catalog

import "hash/crc32"

// joinCRC returns the CRC-32C of two pieces from the CRC of each and the length
// of the second: the first is multiplied by x^(8·length) modulo the polynomial.
func joinCRC(first, second uint32, length int64) uint32 {
	const x8 = 1 << (31 - 8) // coefficients are in reverse order
	for power := uint32(x8); length > 0; length, power = length>>1, mulCRC(power, power) {
		if length&1 == 1 {
			first = mulCRC(first, power)
		}
	}
	return first ^ second
}

func mulCRC(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b * (a >> 31)
		b = b>>1 ^ crc32.Castagnoli*(b&1)
	}
	return product
}
