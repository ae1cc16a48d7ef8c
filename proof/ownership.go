package proof

import (
	"io"

	"github.com/holdfast/holdfast/fingerprint"
)

// Ownership is a challenge over a whole file. The verifier sends it to whoever
// claims to have the file, answers it from its own copy, and compares the two
// answers with ==. Each challenge must be accepted at most once.
type Ownership struct {
	// Point is where the file's polynomial fingerprint is taken.
	Point uint64
}

// Answer is the reply to a challenge. It has the length because trailing zeros
// leave a fingerprint unchanged.
type Answer struct {
	Length int64
	Value  uint64
}

// NewOwnership returns a fresh random challenge.
func NewOwnership() Ownership {
	return Ownership{Point: fingerprint.Polynomial.Draw()}
}

// Answer reads r to its end and returns the answer for that content.
func (o Ownership) Answer(r io.Reader) (Answer, error) {
	h := fingerprint.New(fingerprint.Polynomial, o.Point)
	n, err := pour(h, r, make([]byte, bufferSize))
	if err != nil {
		return Answer{}, err
	}
	return Answer{Length: n, Value: h.Sum64()}, nil
}

const bufferSize = 256 << 10

// pour copies r to w through buf. A file's own WriteTo would allocate a small
// buffer for each call instead.
func pour(w io.Writer, r io.Reader, buf []byte) (int64, error) {
	return io.CopyBuffer(w, struct{ io.Reader }{r}, buf)
}
