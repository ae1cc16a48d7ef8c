package cheat

import (
	"slices"

	"github.com/holdfast/holdfast/internal/gf64"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// Frame is for two nodes that want a third named, on a stripe of s chunks whose
// tokens have p parity symbols. The plot takes p+1 positions: the two liars, the
// victim, and p-2 accomplices that stay silent. All others are bystanders.
//
// With the weights that Collude assumes, the liars' errors are two symbols of a
// codeword that is zero at the parity and at the bystanders. A decoder then finds
// it simplest to blame the victim alone.
func Frame(s, p int, plot ...int) Behaviour {
	return Behaviour{Challenge: func(c nodeapi.Challenge, honest nodeapi.Answer) nodeapi.Answer {
		if honest.Outcome != nodeapi.Answered {
			return honest
		}
		symbol := uint64(1)
		for zero := range s + p {
			if !slices.Contains(plot, zero) {
				symbol = gf64.Mul(symbol, uint64(c.ID.Position+1)^uint64(zero+1))
			}
		}
		offset := uint64(c.ID.Position) * uint64((c.Length+7)/8)
		return answered(honest.Value ^ gf64.Mul(symbol, gf64.Pow(c.Point, ^offset)))
	}}
}
