package catalog

import (
	"encoding/binary"
	"math"

	"github.com/holdfast/holdfast/collusion"
)

// Tokens are each a point and its symbols, little-endian.
type Tokens string

// MarshalBinary stores the tokens as bytes.
func (t Tokens) MarshalBinary() ([]byte, error) { return []byte(t), nil }

// UnmarshalBinary reverses MarshalBinary.
func (t *Tokens) UnmarshalBinary(b []byte) error {
	*t = Tokens(b)
	return nil
}

// TokenSize is the bytes in one token.
func (sh Shape) TokenSize() int { return 8 * (1 + sh.Scheme.Symbols(sh.Layout.Chunks())) }

// TokensLeft counts the unspent tokens.
func (st *Stripe) TokensLeft() int { return len(st.Tokens) / st.Shape.TokenSize() }

// AppendToken adds a token to a list in the form of Tokens.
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

// carried is the most tokens that collusion.Renewals leaves to a stripe that it renews.
func carried(lot int) int { return min(lot/2, 64) }

// mostTokens is the most bytes of tokens that renewals will ever bring a stripe to.
func (st *Stripe) mostTokens() int {
	lot := st.Shape.Scheme.Lot(st.Shape.Layout.Chunks(), st.Size, math.MaxInt)
	return (lot + carried(lot)) * st.Shape.TokenSize()
}

// takeToken removes the next token and returns it, or nil if there is none.
func (st *Stripe) takeToken() (token []byte) {
	if size := st.Shape.TokenSize(); len(st.Tokens) >= size {
		token, st.Tokens = []byte(st.Tokens[:size]), st.Tokens[size:]
	}
	return token
}
