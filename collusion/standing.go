package collusion

import (
	"fmt"
	"slices"
	"strings"
)

// Standing is how far a node is trusted with chunks.
type Standing uint8

const (
	// Good means that the node's latest rounds hold nothing against it.
	Good Standing = 0
	// Suspect means that the node had a fault lately. Clean rounds lift it.
	Suspect Standing = 1
	// Excluded means that the node keeps failing. Only a pardon lifts it.
	Excluded Standing = 2
)

const (
	recentRounds     = 10   // how many rounds that count are remembered
	cleanToRecover   = 3    // clean rounds in a row that lift suspicion
	seriousToExclude = 3    // recent rounds with a serious fault
	faultsToExclude  = 5    // recent rounds with any fault
	bigNode          = 1000 // chunks that pass, beside which one bad chunk is slight

	minute = 60
	day    = 24 * 60 * minute
	// incidentSpan is how long missing or dodged chunks may go on turning up, and
	// still be put down to the fault that came before them.
	incidentSpan = 10 * minute
	// rotMemory is how long a lone damaged chunk counts toward exclusion.
	rotMemory = 30 * day
	// smallRoundGap is how often a small clean round counts, so that a node that
	// now holds far fewer chunks can still recover.
	smallRoundGap = 7 * day
)

// Evidence is what one round showed of one node, in chunks.
type Evidence struct {
	Round uint64
	Time  int64 // Unix seconds
	OK    int   // chunks that passed
	// Wrong and Missing count only damage that was not known before.
	Wrong, Missing int
	// Dodged counts chunks with no usable answer, though the node answered pings
	// throughout.
	Dodged int
	// Away counts chunks that went unanswered while the node was down.
	Away int
	// Group lists the group that the node was found in, if any.
	Group []string
}

func (e Evidence) faulty() bool { return e.Wrong > 0 || e.Missing > 0 || e.Dodged > 0 }

// loneChunk reports whether the only fault is of the kind that disks have anyway.
func (e Evidence) loneChunk() bool {
	return e.Wrong+e.Missing == 1 && e.Dodged == 0 && len(e.Group) == 0
}

// A Record is a node's standing with the evidence for it. The zero value is
// [Good], and a pardon resets a record to it.
type Record struct {
	Standing Standing
	// Reason is a sentence for an operator. It is empty if the standing is Good.
	Reason string
	// History holds, oldest first, the last ten rounds that counted for or against
	// the node, and then the latest round if that one did not count.
	History []Evidence
}

// After returns the record after one more round. It modifies neither the
// receiver's slices nor the evidence's.
//
// A round with wrong, missing or dodged chunks is a fault, and makes the node
// suspect until it has had three clean rounds. Three serious faults in ten
// rounds exclude it, and so do five of any kind. A fault is slight if it is one
// damaged chunk beside a thousand good ones, or if it has no wrong answer and
// comes within ten minutes after a serious one. Time away counts neither way.
//
// An excluded node's record no longer changes, so that the evidence stays on
// view. Nor does a record change if it is given its latest round again.
func (r Record) After(e Evidence) Record {
	if r.Standing == Excluded || !e.faulty() && e.OK <= 0 && e.Away <= 0 {
		return r
	}
	history := r.History
	if last := len(history) - 1; last >= 0 {
		if e.Round != 0 && e.Round == history[last].Round {
			return r
		}
		if !counts(history[:last], history[last]) {
			history = history[:last]
		}
	}
	e.Group = slices.Clone(e.Group)
	if !counts(history, e) {
		r.History = slices.Concat(history, []Evidence{e})
		return r
	}
	history = slices.Concat(history[max(0, len(history)-recentRounds+1):], []Evidence{e})
	standing, reason := assess(history)
	return Record{Standing: standing, Reason: reason, History: history}
}

// counts reports whether a round bears on the standing. A clean round does not
// if it is much smaller than the last faulty one: otherwise frequent audits of
// one prefix would wash out what the full rounds find.
func counts(before []Evidence, e Evidence) bool {
	if e.faulty() {
		return true
	}
	if e.OK <= 0 {
		return false
	}
	for _, earlier := range slices.Backward(before) {
		if earlier.faulty() {
			return e.OK >= earlier.OK/2 || e.Time-before[len(before)-1].Time >= smallRoundGap
		}
	}
	return true
}

// assess gives the standing after the rounds that count, oldest first.
func assess(history []Evidence) (Standing, string) {
	now := history[len(history)-1].Time
	var (
		faults, serious, clean int
		total, latest          Evidence
		lastSerious            int64
	)
	for _, e := range history {
		if !e.faulty() {
			clean++
			continue
		}
		clean, latest = 0, e
		if e.loneChunk() && now-e.Time > rotMemory {
			continue
		}
		faults++
		total.Wrong += e.Wrong
		total.Missing += e.Missing
		total.Dodged += e.Dodged
		if len(e.Group) > 0 {
			total.Group = e.Group
		}
		rot := e.loneChunk() && e.OK >= bigNode
		sameIncident := e.Wrong == 0 && serious > 0 && e.Time-lastSerious < incidentSpan
		if !rot && !sameIncident {
			serious, lastSerious = serious+1, e.Time
		}
	}
	switch {
	case clean == 0 && (serious >= seriousToExclude || faults >= faultsToExclude):
		return Excluded, fmt.Sprintf("In %d of its last %d rounds it %s.", faults, len(history), total.describe())
	case latest.faulty() && clean < cleanToRecover:
		return Suspect, fmt.Sprintf("In round %d it %s; %s will clear it.",
			latest.Round, latest.describe(), count(cleanToRecover-clean, "more clean round"))
	}
	return Good, ""
}

// describe says what the node did, to follow "it".
func (e Evidence) describe() string {
	var deeds []string
	if e.Wrong > 0 {
		deed := "gave " + count(e.Wrong, "wrong answer")
		if len(e.Group) > 0 {
			deed += " (group: " + strings.Join(e.Group, ", ") + ")"
		}
		deeds = append(deeds, deed)
	}
	if e.Missing > 0 {
		deeds = append(deeds, "lost "+count(e.Missing, "chunk"))
	}
	if e.Dodged > 0 {
		deeds = append(deeds, "left "+count(e.Dodged, "challenge")+" unanswered while it was up")
	}
	return strings.Join(deeds, " and ")
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
