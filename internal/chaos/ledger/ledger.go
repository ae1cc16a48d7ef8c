// Package ledger holds what a chaos run really did to the chunks and what the
// nodes really saw, and compares the cluster's claims with that. It does no I/O.
package ledger

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/api"
)

// Chunk is a chunk's id on a node.
type Chunk struct{ Node, ID string }

func (c Chunk) String() string { return "chunk " + c.ID + " on " + c.Node }

// Ledger is safe for concurrent use.
type Ledger struct {
	mu      sync.Mutex
	damaged map[Chunk]time.Time   // for good, from then on
	lies    map[Chunk][]time.Time // requests that a cheat handled
	harmed  map[string]time.Time  // the latest of both, by node
	rounds  map[roundKey]api.Report

	points   map[point]sighting
	repeats  []repeat
	barriers []time.Time
	freezes  []span
}

// roundKey holds the start, since a restored catalog gives out numbers again.
type roundKey struct {
	number  uint64
	started int64
}

// New returns an empty ledger.
func New() *Ledger {
	return &Ledger{
		damaged: map[Chunk]time.Time{}, lies: map[Chunk][]time.Time{}, harmed: map[string]time.Time{},
		rounds: map[roundKey]api.Report{}, points: map[point]sighting{},
	}
}

// Damage notes that chunks are no longer intact from a time on.
func (l *Ledger) Damage(at time.Time, chunks ...Chunk) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range chunks {
		if _, known := l.damaged[c]; !known {
			l.damaged[c] = at
		}
		l.harmed[c.Node] = at
	}
}

// Lie notes that a node cheated in one request for a chunk.
func (l *Ledger) Lie(at time.Time, c Chunk) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lies[c], l.harmed[c.Node] = append(l.lies[c], at), at
}

// Report takes finished rounds. Of two copies it keeps the one with more findings,
// since the catalog shortens old reports.
func (l *Ledger) Report(reports ...api.Report) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, r := range reports {
		key := roundKey{r.Round, r.Started.UnixNano()}
		if old, known := l.rounds[key]; !known || len(r.Findings) > len(old.Findings) {
			l.rounds[key] = r
		}
	}
}

// Rounds returns the reports, oldest first.
func (l *Ledger) Rounds() []api.Report {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.SortedFunc(maps.Values(l.rounds), func(a, b api.Report) int { return a.Finished.Compare(b.Finished) })
}

func accuses(f api.Finding) bool { return f.Verdict == "wrong" || f.Verdict == "missing" }

// Unnamed returns those of the chunks that no round has called wrong or missing.
func (l *Ledger) Unnamed(chunks []Chunk) []Chunk {
	named := map[Chunk]bool{}
	for _, r := range l.Rounds() {
		for _, f := range r.Findings {
			if accuses(f) {
				named[Chunk{f.Node, f.Chunk}] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(chunks), func(c Chunk) bool { return named[c] })
}

// FalseAccusations describes each verdict of wrong or missing on a chunk that was
// intact, and about which its node told no lie during that very round.
func (l *Ledger) FalseAccusations() (problems []string) {
	rounds := l.Rounds()
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, r := range rounds {
		during := func(t time.Time) bool { return !t.Before(r.Started) && !t.After(r.Finished) }
		for _, f := range r.Findings {
			c := Chunk{f.Node, f.Chunk}
			since, damaged := l.damaged[c]
			if accuses(f) && (!damaged || since.After(r.Finished)) && !slices.ContainsFunc(l.lies[c], during) {
				problems = append(problems, fmt.Sprintf("round %d calls %s %s, and it is intact (objects %q)", r.Round, c, f.Verdict, f.Objects))
			}
		}
	}
	return problems
}

// FalseEvidence describes the wrong and missing chunks in the record of a node
// that has been neither damaged nor dishonest since a time. Unlike a report, a
// record also counts what reads have found.
func (l *Ledger) FalseEvidence(n api.NodeRecord, since time.Time) (problems []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, e := range n.Evidence {
		if e.Wrong+e.Missing > 0 && l.harmed[n.Name].Before(since) {
			problems = append(problems, fmt.Sprintf("%s is honest and intact, and its record has %d wrong and %d missing in round %d", n.Name, e.Wrong, e.Missing, e.Round))
		}
	}
	return problems
}

// Naming sorts damaged chunks by what one round made of them.
type Naming struct {
	// Named chunks were called wrong or missing.
	Named []Chunk
	// Gone ones had been repaired or deleted by the round's end.
	Gone []Chunk
	// Open ones were silent or unverified, so a later round must tell.
	Open []Chunk
	// Passed ones were taken for sound.
	Passed []Chunk
}

// Name judges a full round that started after the chunks were damaged. after is
// the catalog, read once the round had ended.
func Name(damaged []Chunk, round api.Report, after Catalog) (n Naming) {
	findings, live := map[Chunk]api.Finding{}, after.Chunks()
	for _, f := range round.Findings {
		findings[Chunk{f.Node, f.Chunk}] = f
	}
	for _, c := range damaged {
		switch f, found := findings[c]; {
		case accuses(f):
			n.Named = append(n.Named, c)
		case !slices.Contains(live, c):
			n.Gone = append(n.Gone, c)
		case found:
			n.Open = append(n.Open, c)
		default:
			n.Passed = append(n.Passed, c)
		}
	}
	return n
}
