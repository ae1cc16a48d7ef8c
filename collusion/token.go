package collusion

import (
	"slices"

	"github.com/holdfast/holdfast/parity"
)

// A Token is one audit of one stripe. The point is secret until the token is
// spent, and must never be sent twice. The symbols are secret for good.
type Token struct {
	Point   uint64
	Symbols []uint64
}

// wordBuffer has room for any stripe's values and their parity.
type wordBuffer [parity.MaxMessage + parity.MaxParity]uint64

// Mint makes a token from the fingerprints, in order of position, of all the
// chunks of a stripe at a random nonzero point. If the scheme fails
// [Scheme.Check], the token has no symbols and settles nothing.
func (sc Scheme) Mint(key Key, point uint64, fingerprints []uint64) Token {
	s := len(fingerprints)
	token := Token{Point: point}
	if sc.Check(s) != nil {
		return token
	}
	var buffer wordBuffer
	copy(buffer[:], fingerprints)
	switch sc.Protocol {
	case Each:
		token.Symbols = slices.Clone(fingerprints)
	case Sum:
		key.weigh(point, buffer[:s])
		token.Symbols = []uint64{sum(buffer[:s])}
	case Parity:
		key.weigh(point, buffer[:s])
		word := buffer[:s+sc.Symbols(s)]
		if code, err := parity.New(s, len(word)-s); err == nil && code.Encode(word) == nil {
			token.Symbols = make([]uint64, len(word)-s)
			copy(token.Symbols, word[s:])
		}
	}
	return token
}

func sum(values []uint64) uint64 {
	var total uint64
	for _, value := range values {
		total ^= value
	}
	return total
}
