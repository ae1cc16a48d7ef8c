package rounds

import (
	"slices"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
)

// audit is one stripe in one round. Its methods do no I/O.
type audit struct {
	stripe *catalog.Stripe
	// token has no symbols if the stripe had none left.
	token collusion.Token
	due   bool // for renewal

	answers []collusion.Answer
	// outcomes start out with no more than the flag Dodged.
	outcomes  []catalog.Outcome
	bytesRead int64
	minted    []byte
}

func prepare(b *catalog.Batch, renewals *collusion.Renewals) []*audit {
	audits := make([]*audit, len(b.Stripes))
	for i, st := range b.Stripes {
		a := &audit{
			stripe: st, due: renewals.Due(st.Size, st.TokensLeft(), int(st.Lot)),
			answers: make([]collusion.Answer, len(st.Chunks)), outcomes: make([]catalog.Outcome, len(st.Chunks)),
		}
		if b.Tokens[i] != nil {
			a.token = catalog.ParseToken(b.Tokens[i])
		} else {
			a.token.Point = st.Shape.Family.Draw()
		}
		for position := range a.answers {
			a.answers[position].Absent = collusion.Silent
		}
		audits[i] = a
	}
	return audits
}

func (a *audit) answered(position int) bool { return a.answers[position].Absent == 0 }

// decode gives the verdicts that the token can.
func (a *audit) decode(key collusion.Key) {
	for position, v := range a.stripe.Shape.Scheme.Judge(key, a.token, a.answers) {
		a.outcomes[position] |= catalog.Outcome(v)
	}
}

func (a *audit) unverified() bool {
	return slices.ContainsFunc(a.outcomes, func(o catalog.Outcome) bool { return o.Verdict() == collusion.Unverified })
}

// unsettled reports whether only the bytes can give some verdict.
func (a *audit) unsettled() bool {
	for position, o := range a.outcomes {
		if v := o.Verdict(); v == collusion.Unverified || v == collusion.OK && a.stripe.Chunks[position].Fault == catalog.BadRead {
			return true
		}
	}
	return false
}

// revise sets the verdicts by a read-back whose first point was the token's.
// asked says which chunks it tried to read.
func (a *audit) revise(key collusion.Key, r transfer.ReadBack, asked []bool) {
	// With the true values put in, the token may settle those that are not known.
	corrected := slices.Clone(a.answers)
	for position, sums := range r.Sums {
		if sums != nil {
			corrected[position] = collusion.Answer{Value: sums[0]}
		}
	}
	second := a.stripe.Shape.Scheme.Judge(key, a.token, corrected)

	for position, answer := range a.answers {
		// What an earlier read-back has shown stands, whatever follows.
		verdict, flags := a.outcomes[position].Verdict(), a.outcomes[position]&catalog.ServedGood
		if !a.answered(position) || verdict == collusion.Missing || a.outcomes[position]&catalog.ServedBad != 0 {
			continue
		}
		switch sums := r.Sums[position]; {
		case sums != nil && sums[0] == answer.Value:
			verdict = collusion.OK
		case sums != nil:
			verdict = collusion.Wrong
		case verdict == collusion.Unverified:
			verdict = second[position]
		}
		switch fault := transfer.FaultOf(r.Errors[position]); {
		case fault == catalog.BadRead:
			verdict, flags = collusion.Wrong, catalog.ServedBad
		case fault == catalog.Missing && verdict != collusion.Wrong:
			verdict, flags = collusion.Missing, 0
		case asked[position] && r.Errors[position] == nil && a.stripe.Chunks[position].Fault == catalog.BadRead:
			flags = catalog.ServedGood
		}
		a.outcomes[position] = catalog.Outcome(verdict) | flags
	}
}

// exceptional returns the outcomes, or nil if they are all a plain ok.
func (a *audit) exceptional() []catalog.Outcome {
	for position, o := range a.outcomes {
		if o != catalog.Outcome(collusion.OK) && !a.stripe.Chunks[position].Hole() {
			return a.outcomes
		}
	}
	return nil
}
