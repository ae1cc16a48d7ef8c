package catalog

import (
	"github.com/holdfast/holdfast/internal/api"
)

// maxScan bounds the stripes that one Spend passes over.
const maxScan = 1 << 16

// Spend takes one token from each of a round's next stripes. It names them by
// their range, so its size does not depend on their number. The result's Batch
// is the only way in which a point ever leaves the catalog.
type Spend struct {
	Round uint64
	From  StripeID
	// The batch ends at this many stripes, or sealed bytes.
	Stripes int
	Bytes   int64
}

// Batch is a range of stripes whose tokens have been spent.
type Batch struct {
	Span    Span
	Stripes []*Stripe
	// Tokens has one for each stripe, or nil where there was none left.
	Tokens [][]byte
}

// Span is the range of a batch: from From up to but excluding Next, or to the
// end if Last is set.
type Span struct {
	Round uint64
	// Index is that of the Spend.
	Index      uint64
	From, Next StripeID
	Last       bool
}

func (c *Spend) apply(s *State, r *Result) error {
	i, round, err := s.queued(c.Round)
	if err != nil {
		return err
	}
	b := &Batch{Span: Span{Round: c.Round, Index: r.Index, From: c.From, Last: true}}
	var scanned int
	var bytes int64
	st := new(Stripe)
	for stored := range s.stripes.from(c.From.key()) {
		if scanned == maxScan || len(b.Stripes) >= c.Stripes || bytes >= c.Bytes {
			b.Span.Next, b.Span.Last = stripeID(stored), false
			break
		}
		scanned++
		if st.unpack(stored); st.below(round.Prefix) {
			b.Stripes = append(b.Stripes, unpackStripe(stored))
			bytes += st.ChunkSize() * int64(len(st.Chunks))
		}
	}
	b.Tokens = make([][]byte, len(b.Stripes))
	for j, st := range b.Stripes {
		b.Stripes[j] = s.editStripe(st, func(st *Stripe) {
			st.Batch, st.Moved = r.Index, 0
			if b.Tokens[j] = st.takeToken(); b.Tokens[j] != nil {
				round.TokensSpent++
			}
		})
	}
	if round.Started == 0 {
		round.Started = r.Time
	}
	s.Queue, r.Batch = with(s.Queue, i, round), b
	return nil
}

func (st *Stripe) below(prefix string) bool {
	for name := range st.Names() {
		if api.Covers(prefix, name) {
			return true
		}
	}
	return false
}

// Renew adds fresh tokens to stripes.
type Renew struct{ Lots []Lot }

// Lot is new tokens for one stripe. It is dropped unless the stripe is still in
// the Generation, so a duplicate cannot bring spent tokens back.
type Lot struct {
	Stripe     StripeID `msgpack:"id"`
	Generation uint32   `msgpack:"g"`
	Tokens     []byte   `msgpack:"t"`
}

func (c *Renew) apply(s *State, r *Result) error {
	for _, lot := range c.Lots {
		if st := s.Stripe(lot.Stripe); st != nil && st.Generation == lot.Generation {
			s.editStripe(st, func(st *Stripe) {
				st.Tokens += Tokens(lot.Tokens)
				st.Generation, st.Lot = st.Generation+1, uint16(len(lot.Tokens)/st.Shape.TokenSize())
			})
			r.Number++
		}
	}
	return nil
}
