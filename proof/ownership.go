package proof

import (
	"io"

	"github.com/holdfast/holdfast/fingerprint"
)

// Ownership is a challenge over a whole file. The verifier sends it to whoever
// claims to have the file, answers it from its own copy, and compares the two
// answers with ==. Each challenge must be accepted at most once.
type Ownership struct {
	// Point is where the file's polynomial fingerprint is taken. The verifier
	// must get it from [NewOwnership]: a point that can be foreseen proves nothing.
	Point uint64
}

// Answer is the reply to an [Ownership] challenge. It has the length because
// trailing zeros leave a fingerprint unchanged.
type Answer struct {
	Length int64  // of the file, in bytes
	Value  uint64 // its fingerprint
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
