package transfer

import (
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
)

// Draw returns fresh secret points.
func Draw(shape catalog.Shape, n int) []uint64 {
	points := make([]uint64, n)
	for i := range points {
		points[i] = shape.Family.Draw()
	}
	return points
}

// Mint makes a token for each point. sums[position][i] is that chunk's
// fingerprint at points[i].
func (m *Mover) Mint(st *catalog.Stripe, points []uint64, sums [][]uint64) []byte {
	key, column := m.Key(st.ID), make([]uint64, len(sums))
	tokens := make([]byte, 0, len(points)*st.Shape.TokenSize())
	for i, point := range points {
		for position := range sums {
			column[position] = sums[position][i]
		}
		tokens = catalog.AppendToken(tokens, st.Shape.Scheme.Mint(key, point, column))
	}
	return tokens
}

// NextLot is the number of tokens to mint for a stripe.
func NextLot(st *catalog.Stripe) int {
	return st.Shape.Scheme.Lot(st.Shape.Layout.Chunks(), st.Size, int(st.Lot))
}
