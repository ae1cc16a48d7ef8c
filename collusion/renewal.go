package collusion

const (
	firstLot = 32
	minLot   = 8
	maxLot   = 256
	// A lot of more than minLot takes at most 1/lotShare of its stripe's size.
	lotShare = 1000
	// maxEarly is the most tokens that a stripe can have left when it is renewed.
	maxEarly = 64
)

// Lot returns how many tokens to mint for a stripe of s chunks, given the size
// of its previous lot, or 0 for a new stripe. Lots start at 32 and double up to
// 256. They are cut to 0.1% of the stripe's size, but never to fewer than 8.
func (sc Scheme) Lot(s int, stripeBytes int64, previous int) int {
	want := firstLot
	if previous > 0 {
		want = 2 * min(previous, maxLot/2)
	}
	tokenBytes := 8 * int64(1+max(sc.Symbols(s), 0))
	return int(max(minLot, min(int64(want), stripeBytes/lotShare/tokenBytes)))
}

// Renewals picks the stripes that get fresh tokens in one round, so that those
// written together are not all read back together. The zero value starts a round.
type Renewals struct {
	credit int64 // in 1/creditScale of a byte
}

const (
	// creditScale keeps the share of a tiny stripe from rounding to nothing.
	creditScale = 1 << 16
	// maxStripeBytes is far above any real stripe, and rules out overflow.
	maxStripeBytes = 1 << 40
)

// Due reports whether to renew a stripe now. Call it for each stripe in the
// round's order, with the tokens left after this round's and the size of the
// stripe's last lot. A renewal adds its lot to the tokens that are left.
//
// A stripe with at most one token is always due, and one with more than half
// its lot, or more than 64, never. Of the stripes between, one in left is due,
// counted by bytes.
func (r *Renewals) Due(stripeBytes int64, left, lot int) bool {
	if left <= 1 {
		return true
	}
	if left > min(lot/2, maxEarly) {
		return false
	}
	cost := min(max(stripeBytes, 1), maxStripeBytes) * creditScale
	r.credit += (cost + int64(left) - 1) / int64(left)
	if r.credit < cost {
		return false
	}
	r.credit -= cost
	return true
}
