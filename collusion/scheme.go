// Package collusion audits stripes whose chunks lie on nodes that may lie, stay
// silent, or act together.
//
// A [Scheme] mints a small [Token] from the fingerprints of a stripe's chunks at
// a secret point, and later judges the nodes' answers for that point. However
// many nodes collude, an honest answer is called [Wrong], or a wrong one [OK],
// with negligible probability; what a token cannot settle is [Unverified]. This
// holds as long as the [Key] stays secret and each token is used once.
//
// [Renewals] spreads the minting of fresh tokens over rounds, a [Tally] finds the
// nodes that are wrong together, and a [Record] turns a node's rounds into its
// [Standing].
//
// The package does no I/O, reads no clock and draws no random numbers, so it can
// run inside a replicated state machine. The values of its constants, the
// exported fields of its types and the derivation of weights are stored formats.
package collusion

import (
	"fmt"

	"github.com/holdfast/holdfast/parity"
)

// A Protocol says what a token keeps of a stripe's fingerprints.
type Protocol uint8

const (
	// Parity keeps 2r+e parity symbols of the weighted fingerprints, and tells
	// who is wrong even when some nodes do not answer.
	Parity Protocol = 1
	// Each keeps every fingerprint, and tells who is wrong, however many are.
	Each Protocol = 2
	// Sum keeps the weighted sum, and tells only whether all nodes are right.
	Sum Protocol = 3
)

// A Scheme is the way in which a stripe is audited. R and E matter only to
// [Parity], whose tokens are sure to name R wrong answers beside E absent ones.
type Scheme struct {
	Protocol Protocol
	R, E     uint8
}

// Check returns an error unless the scheme can audit a stripe of s chunks.
func (sc Scheme) Check(s int) error {
	if s < 1 || s > parity.MaxMessage {
		return fmt.Errorf("a stripe of %d chunks cannot be audited: it must have 1 to %d", s, parity.MaxMessage)
	}
	switch sc.Protocol {
	case Each, Sum:
		return nil
	case Parity:
		if p := sc.Symbols(s); p < 1 || p > parity.MaxParity {
			return fmt.Errorf("r = %d and e = %d make %d parity symbols: 2r+e must be 1 to %d",
				sc.R, sc.E, p, parity.MaxParity)
		}
		return nil
	}
	return sc.Protocol.unknown()
}

// Symbols returns how many symbols a token holds beside its point, for a stripe
// of s chunks.
func (sc Scheme) Symbols(s int) int {
	switch sc.Protocol {
	case Parity:
		return 2*int(sc.R) + int(sc.E)
	case Each:
		return s
	case Sum:
		return 1
	}
	return 0
}
