package catalog

import (
	"encoding/binary"
	"math"

	"github.com/holdfast/holdfast/collusion"
)

// mostCarried is the most tokens that collusion.Renewals leaves to a stripe that it
// renews.
const mostCarried = 64

// TokenSize is the bytes in one token.
func (sh Shape) TokenSize() int { return 8 * (1 + sh.Scheme.Symbols(sh.Layout.Chunks())) }

// TokensLeft counts the unspent tokens.
func (st *Stripe) TokensLeft() int { return len(st.Tokens) / st.Shape.TokenSize() }

// AppendToken adds a token to a list in the form of Stripe.Tokens.
func AppendToken(tokens []byte, t collusion.Token) []byte {
	tokens = binary.LittleEndian.AppendUint64(tokens, t.Point)
	for _, symbol := range t.Symbols {
		tokens = binary.LittleEndian.AppendUint64(tokens, symbol)
	}
	return tokens
}

// ParseToken reverses AppendToken for one token.
func ParseToken(b []byte) collusion.Token {
	t := collusion.Token{Point: binary.LittleEndian.Uint64(b), Symbols: make([]uint64, len(b)/8-1)}
	for i := range t.Symbols {
		t.Symbols[i] = binary.LittleEndian.Uint64(b[8+8*i:])
	}
	return t
}

// tokenRoom is the most bytes of tokens that a stripe holds with a lot of that size.
func (sh Shape) tokenRoom(lot int) int { return (lot + min(lot/2, mostCarried)) * sh.TokenSize() }

// mostTokens is the most bytes of tokens that renewals will ever bring a stripe to.
func (st *Stripe) mostTokens() int {
	return st.Shape.tokenRoom(st.Shape.Scheme.Lot(st.Shape.Layout.Chunks(), st.Size, math.MaxInt))
}

// setTokens copies tokens to memory whose size depends only on the stripe's lot. So a
// renewal frees just what the next one needs. With sizes that drift, renewing a
// million stripes would leave hundreds of megabytes of the heap unusable.
func (st *Stripe) setTokens(left, fresh []byte) {
	if st.Tokens = nil; len(left)+len(fresh) > 0 {
		st.Tokens = append(append(make([]byte, 0, st.Shape.tokenRoom(int(st.Lot))), left...), fresh...)
	}
}
