package catalog

import (
	"slices"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/internal/api"
)

const (
	maxQueued = 64
	// The history keeps maxHistory rounds, and the latest fullReports of them
	// with all their findings.
	maxHistory  = 100
	fullReports = 5
	// A round lists up to maxFindings of damage and as many of other verdicts.
	maxFindings = 20_000
	oldFindings = 200
	maxGroups   = 100
)

// Round is one visit to every stripe, or to those below a prefix.
type Round struct {
	Number            uint64
	Prefix            string
	Scheduled         bool
	Started, Finished int64
	// Cursor is the first stripe that is not settled yet.
	Cursor StripeID

	Stripes, TokensSpent, BytesChecked, StripesRenewed int64
	Traffic                                            Traffic
	TokenBytes                                         int64
	// Counts is indexed by NodeID less one.
	Counts []Counts
	// Damage and Doubts are the findings that are wrong or missing, and the rest.
	Damage, Doubts []Finding
	// Tally is kept until the round ends, and then gives the Groups.
	Tally  collusion.Tally
	Groups []collusion.Group
	// R is the smallest r among the stripes with two or more wrong answers.
	R int
}

// Traffic is the bytes exchanged with nodes, by purpose.
type Traffic struct{ Challenges, ReadBack, Renewal int64 }

// Counts is one node's part in a round.
type Counts struct {
	// Verdicts is indexed by collusion.Verdict.
	Verdicts [5]int64
	New      NewDamage
	// Dodged counts chunks left silent or unverified by a node that was up.
	Dodged int
}

// Total is the number of chunks that got a verdict.
func (c Counts) Total() (n int64) {
	for _, count := range c.Verdicts {
		n += count
	}
	return n
}

// Finding is a verdict other than ok.
type Finding struct {
	At      Location
	Objects []string
	Verdict collusion.Verdict
	Known   bool
}

// TrackedGroup is a group, and the rounds that showed it.
type TrackedGroup struct {
	Nodes       []string
	Rounds      int
	First, Last uint64
}

// Round returns a round that is queued or in the history, or nil.
func (s *State) Round(number uint64) *Round {
	for _, r := range slices.Concat(s.Queue, s.History) {
		if r.Number == number {
			return r
		}
	}
	return nil
}

// Runnable returns the round to work on, or nil. A pause suspends a scheduled
// round and lets those that an operator asks for pass it.
func (s *State) Runnable() *Round {
	for _, r := range s.Queue {
		if !s.Reconciling && (!r.Scheduled || !s.Paused) {
			return r
		}
	}
	return nil
}

// queued returns the place of a round in the queue, and a copy to edit.
func (s *State) queued(number uint64) (int, *Round, error) {
	i := slices.IndexFunc(s.Queue, func(r *Round) bool { return r.Number == number })
	if i < 0 {
		return 0, nil, api.Conflict.Errorf("round %d is not running", number)
	}
	round := *s.Queue[i]
	return i, &round, nil
}

// QueueRound asks for a round, whose number is the result's Number. An equal
// round that has not started yet serves instead.
type QueueRound struct {
	Prefix    string
	Scheduled bool
}

func (c *QueueRound) apply(s *State, r *Result) error {
	for _, q := range s.Queue {
		if q.Prefix == c.Prefix && q.Scheduled == c.Scheduled && (q.Started == 0 || q.Scheduled) {
			r.Number = q.Number
			return nil
		}
	}
	if len(s.Queue) >= maxQueued && !c.Scheduled {
		return api.Conflict.Errorf("%d rounds are waiting already", len(s.Queue))
	}
	if c.Scheduled {
		s.Scheduled = r.Time
	}
	s.LastRound++
	s.Queue = with(s.Queue, len(s.Queue), &Round{Number: s.LastRound, Prefix: c.Prefix, Scheduled: c.Scheduled})
	r.Number = s.LastRound
	return nil
}

// Pause suspends or resumes scheduled rounds.
type Pause struct{ Paused bool }

func (c *Pause) apply(s *State, _ *Result) error {
	s.Paused = c.Paused
	return nil
}

// finish moves a round to the history, and draws the conclusions.
func (s *State) finish(round *Round, now int64) {
	round.Finished, round.TokenBytes = max(now, round.Started), s.TokenBytes
	round.Groups, round.Tally = round.Tally.Groups(), collusion.Tally{}
	groupOf := map[string][]string{}
	for _, g := range round.Groups {
		s.track(g.Nodes, round.Number)
		for _, name := range g.Nodes {
			groupOf[name] = g.Nodes
		}
	}
	for _, n := range s.Nodes {
		var c Counts
		if int(n.ID) <= len(round.Counts) {
			c = round.Counts[n.ID-1]
		}
		if c == (Counts{}) && n.FailedReads == (NewDamage{}) {
			continue
		}
		e := collusion.Evidence{
			Round: round.Number, Time: int64(seconds(now)), OK: int(c.Verdicts[collusion.OK]),
			Wrong: c.New.Wrong + n.FailedReads.Wrong, Missing: c.New.Missing + n.FailedReads.Missing,
			Dodged: c.Dodged, Away: int(c.Verdicts[collusion.Silent]+c.Verdicts[collusion.Unverified]) - c.Dodged,
			Group: groupOf[n.Name],
		}
		s.editNode(n.ID, func(n *Node) { n.Record, n.FailedReads = n.Record.After(e), NewDamage{} })
	}

	history := with(s.History, len(s.History), round)
	if i := len(history) - 1 - fullReports; i >= 0 {
		old := *history[i]
		old.Damage = slices.Clone(old.Damage[:min(len(old.Damage), oldFindings)])
		old.Doubts = slices.Clone(old.Doubts[:min(len(old.Doubts), oldFindings)])
		history[i] = &old
	}
	s.History = history[max(0, len(history)-maxHistory):]
}

// track counts a round towards a group, and keeps the latest groups first.
func (s *State) track(nodes []string, round uint64) {
	group, rest := TrackedGroup{Nodes: nodes, First: round}, s.Groups
	if i := slices.IndexFunc(rest, func(g TrackedGroup) bool { return slices.Equal(g.Nodes, nodes) }); i >= 0 {
		group, rest = rest[i], without(rest, i)
	}
	group.Rounds, group.Last = group.Rounds+1, round
	s.Groups = append([]TrackedGroup{group}, rest[:min(len(rest), maxGroups-1)]...)
}
