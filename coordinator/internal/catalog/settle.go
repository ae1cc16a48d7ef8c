package catalog

import (
	"slices"
	"strings"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/internal/api"
)

// maxNames bounds the objects that one finding names.
const maxNames = 100

// Settle records the verdicts on a batch and moves the round's cursor past it.
// The last batch ends the round.
type Settle struct {
	Span Span
	// Exceptions lists the stripes on which some outcome was not a plain ok.
	Exceptions []Judged
	Traffic    Traffic
	Renewed    int64
}

// Judged is the outcomes of one stripe, by position.
type Judged struct {
	Stripe   StripeID  `msgpack:"id"`
	Outcomes []Outcome `msgpack:"o"`
}

// Outcome is a collusion.Verdict with flags.
type Outcome uint8

// The flags of an outcome.
const (
	// ServedGood marks a chunk whose bytes passed their tags after a BadRead.
	ServedGood Outcome = 1 << 5
	// Dodged marks a chunk left silent or unverified by a node that was up.
	Dodged Outcome = 1 << 6
	// ServedBad marks a wrong chunk whose bytes failed their tags.
	ServedBad Outcome = 1 << 7
)

// Verdict is the outcome without its flags.
func (o Outcome) Verdict() collusion.Verdict {
	return collusion.Verdict(o &^ (ServedGood | Dodged | ServedBad))
}

func (c *Settle) apply(s *State, r *Result) error {
	i, round, err := s.queued(c.Span.Round)
	if err != nil {
		return err
	}
	if round.Cursor != c.Span.From {
		return api.Conflict.Errorf("round %d has moved on", round.Number)
	}
	round.Tally = round.Tally.Clone()
	round.Counts = slices.Concat(round.Counts, make([]Counts, len(s.Nodes)-len(round.Counts)))
	round.Damage, round.Doubts = slices.Clip(round.Damage), slices.Clip(round.Doubts)
	exceptions := make(map[StripeID][]Outcome, len(c.Exceptions))
	for _, j := range c.Exceptions {
		exceptions[j.Stripe] = j.Outcomes
	}
	// A stripe that was deleted meanwhile is not found, and one that was added
	// is of no batch.
	var batch []*Stripe
	for stored := range s.stripes.from(c.Span.From.key()) {
		if !c.Span.Last && stored.key >= c.Span.Next.key() {
			break
		}
		if stored.note.batch == c.Span.Index {
			batch = append(batch, unpackStripe(stored))
		}
	}
	for _, st := range batch {
		s.settle(round, st, exceptions[st.ID], seconds(r.Time))
	}

	round.Cursor = c.Span.Next
	round.StripesRenewed += c.Renewed
	round.Traffic.Challenges += c.Traffic.Challenges
	round.Traffic.ReadBack += c.Traffic.ReadBack
	round.Traffic.Renewal += c.Traffic.Renewal
	if c.Span.Last {
		s.Queue = without(s.Queue, i)
		s.finish(round, r.Time)
	} else {
		s.Queue = with(s.Queue, i, round)
	}
	return nil
}

// settle applies one stripe's outcomes, which are all ok if nil.
func (s *State) settle(round *Round, st *Stripe, outcomes []Outcome, now uint32) {
	chunks := st.Chunks
	holders, verdicts := make([]string, len(chunks)), make([]collusion.Verdict, len(chunks))
	ok, wrong, whole := 0, 0, true
	for position, old := range st.Chunks {
		if old.Hole() || st.Moved&(1<<position) != 0 {
			continue
		}
		outcome := Outcome(collusion.OK)
		if outcomes != nil {
			outcome = outcomes[position]
		}
		verdict := outcome.Verdict()
		if !st.Doubles(position) {
			holders[position], verdicts[position] = s.Node(old.Node).Name, verdict
		}
		round.note(st, position, outcome)
		chunk := old.after(outcome)
		if chunk != old {
			chunks = with(chunks, position, chunk)
		}
		switch verdict {
		case collusion.OK:
			ok++
		case collusion.Wrong:
			wrong++
		default:
			whole = whole && chunk.Fault != Sound
		}
	}
	round.Stripes++
	round.BytesChecked += int64(ok+wrong) * st.ChunkSize()
	round.Tally.Add(holders, verdicts)
	if r := max(1, int(st.Shape.Scheme.R)); wrong > 1 && (round.R == 0 || r < round.R) {
		round.R = r
	}
	s.editStripe(st, func(st *Stripe) {
		st.Chunks = chunks
		if ok >= int(st.Shape.Layout.K) {
			st.Verified = now
		}
		if whole {
			st.Whole = now
		}
	})
}

// after returns the chunk as an outcome leaves it.
func (c Chunk) after(o Outcome) Chunk {
	c.Unproven = min(c.Unproven+1, UnprovenLimit)
	switch {
	case o&ServedBad != 0:
		c.Fault = BadRead
	case c.Fault == BadRead && o&ServedGood == 0:
	case o.Verdict() == collusion.OK:
		c.Fault, c.Unproven = Sound, 0
	case o.Verdict() == collusion.Wrong:
		c.Fault = Wrong
	case o.Verdict() == collusion.Missing:
		c.Fault = Missing
	}
	return c
}

// note adds one chunk's outcome to the round's counts and findings.
func (r *Round) note(st *Stripe, position int, o Outcome) {
	chunk, verdict := st.Chunks[position], o.Verdict()
	counts := &r.Counts[chunk.Node-1]
	counts.Verdicts[verdict]++
	if verdict == collusion.OK {
		return
	}
	list, damage := &r.Doubts, verdict == collusion.Wrong || verdict == collusion.Missing
	if damage {
		list = &r.Damage
	}
	switch {
	case chunk.Fault != Sound:
	case damage:
		counts.New.add(verdict)
	case o&Dodged != 0:
		counts.Dodged++
	}
	if len(*list) == maxFindings {
		return
	}
	f := Finding{At: st.Locate(position), Verdict: verdict, Known: damage && chunk.Fault != Sound}
	for name := range st.Names() {
		if f.Objects = append(f.Objects, strings.Clone(name)); len(f.Objects) == maxNames {
			break
		}
	}
	*list = append(*list, f)
}
