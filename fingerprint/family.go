package fingerprint

import (
	"crypto/rand"
	"encoding/binary"
	"fmt"
)

// Family is a family of hash functions. A point selects one of them. The
// numeric values are stable and may be stored.
type Family uint8

const (
	// Polynomial reads the input as little-endian 8-byte symbols x_0, x_1, ...,
	// the last padded with zeros, and computes Σ x_i·β^i in GF(2^64) modulo
	// x^64 + x^4 + x^3 + x + 1. The point is β. Trailing zero bytes do not
	// change the result.
	Polynomial Family = 1

	// KarpRabin reads the input as one big-endian integer and computes its
	// residue. The point is a prime modulus. Leading zero bytes do not change
	// the result.
	KarpRabin Family = 2
)

// ParseFamily returns the family named "polynomial" or "karp-rabin".
func ParseFamily(name string) (Family, error) {
	for _, f := range []Family{Polynomial, KarpRabin} {
		if name == f.String() {
			return f, nil
		}
	}
	return 0, fmt.Errorf("unknown hash family %q; expected %q or %q", name, Polynomial, KarpRabin)
}

// String returns the name that [ParseFamily] accepts.
func (f Family) String() string {
	switch f {
	case Polynomial:
		return "polynomial"
	case KarpRabin:
		return "karp-rabin"
	}
	return fmt.Sprintf("Family(%d)", uint8(f))
}

// MarshalText returns the family's name, or an error if it is unknown.
func (f Family) MarshalText() ([]byte, error) {
	if f != Polynomial && f != KarpRabin {
		return nil, f.unknown()
	}
	return []byte(f.String()), nil
}

// UnmarshalText accepts the same names as [ParseFamily].
func (f *Family) UnmarshalText(text []byte) error {
	parsed, err := ParseFamily(string(text))
	if err != nil {
		return err
	}
	*f = parsed
	return nil
}

// Draw returns a uniformly random point from crypto/rand: a nonzero β, or a
// prime between 2^63 and 2^64. It panics if the family is unknown.
func (f Family) Draw() uint64 {
	switch f {
	case Polynomial:
		for {
			var b [8]byte
			rand.Read(b[:])
			if beta := binary.LittleEndian.Uint64(b[:]); beta != 0 {
				return beta
			}
		}
	case KarpRabin:
		return drawPrime()
	}
	panic(f.unknown())
}

// Check returns an error if the family is unknown or cannot use the point.
// Every β is usable, even 0. A modulus must be prime.
func (f Family) Check(point uint64) error {
	switch f {
	case Polynomial:
		return nil
	case KarpRabin:
		if !isPrime(point) {
			return fmt.Errorf("the Karp-Rabin modulus %#x is not prime", point)
		}
		return nil
	}
	return f.unknown()
}

func (f Family) unknown() error {
	return fmt.Errorf("unknown hash family %d; expected %d (%[2]s) or %[3]d (%[3]s)", uint8(f), Polynomial, KarpRabin)
}
