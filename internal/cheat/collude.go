package cheat

import (
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/gf64"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// Collude returns a behaviour for each of n nodes. On a stripe that they all
// hold, every one answers wrongly, and the errors cancel in the sum that
// weights each answer by the point to the power of the chunk's offset, in
// symbols. That would fool a verifier whose weights were public. The nodes need
// not talk, as each can work its error out from the challenge.
func Collude(n int) []Behaviour {
	behaviours := make([]Behaviour, n)
	for i := range behaviours {
		// The shares are nonzero, and with two nodes or more they add up to zero.
		share := uint64(i+1) ^ uint64((i+1)%n+1)
		if n == 1 {
			share = 1
		}
		behaviours[i].Challenge = func(c nodeapi.Challenge, honest nodeapi.Answer) nodeapi.Answer {
			if honest.Outcome != nodeapi.Answered {
				return honest
			}
			if c.Family != fingerprint.Polynomial {
				return answered(honest.Value ^ share)
			}
			offset := uint64(c.ID.Position) * uint64((c.Length+7)/8)
			// The multiplicative group has 2^64-1 elements, so ^offset is -offset.
			return answered(honest.Value ^ gf64.Mul(share, gf64.Pow(c.Point, ^offset)))
		}
	}
	return behaviours
}
