package catalog

import (
	"encoding/binary"
	"math"

	"github.com/holdfast/holdfast/collusion"
)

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

// carried is the most tokens that collusion.Renewals leaves to a stripe that it renews.
func carried(lot int) int { return min(lot/2, 64) }

// mostTokens is the most bytes of tokens that renewals will ever bring a stripe to.
func (st *Stripe) mostTokens() int {
	lot := st.Shape.Scheme.Lot(st.Shape.Layout.Chunks(), st.Size, math.MaxInt)
	return (lot + carried(lot)) * st.Shape.TokenSize()
}

// takeToken removes the next token and returns it, or nil if there is none.
//
// From just before a renewal may be due, it moves the rest to new memory. So stripes
// that were written together give up their lots together. If each waited for its
// own renewal, the last would keep the memory of all from being used again.
func (st *Stripe) takeToken() (token []byte) {
	size := st.Shape.TokenSize()
	if len(st.Tokens) < size {
		return nil
	}
	token, st.Tokens = st.Tokens[:size], st.Tokens[size:]
	if st.TokensLeft() <= carried(int(st.Lot))+1 {
		st.Tokens = append([]byte(nil), st.Tokens...)
	}
	return token
}
