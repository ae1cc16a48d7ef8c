package chaos

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/console"
)

// check is one of the six promises, by its place in Result.Checks.
type check int

const (
	durability check = iota
	integrity
	verdicts
	freshness
	recovery
	progress
)

func (c check) String() string {
	return [...]string{"durability", "integrity", "verdicts", "freshness", "recovery", "progress"}[c]
}

func (c check) promise() string {
	return [...]string{
		"acknowledged writes read back, in one order",
		"no read gave a wrong byte",
		"all damage was named, and nothing intact",
		"no point reached a node in two rounds",
		"full redundancy, equal catalogs, no orphans",
		"enough operations succeeded",
	}[c]
}

// violation is the error of a check that has failed.
type violation struct {
	check check
	text  string
}

func (v violation) Error() string { return v.text }

func (c check) failf(format string, args ...any) error {
	return violation{c, fmt.Sprintf(format, args...)}
}

// The outcomes of a check. It is unfinished if another one stopped the run first.
const (
	Passed     = "passed"
	Failed     = "failed"
	Unfinished = "unfinished"
)

// maxProblems bounds those that a check lists.
const maxProblems = 10

// Check is the outcome of one check.
type Check struct {
	Name     string   `json:"name"`
	Outcome  string   `json:"outcome"`
	Problems []string `json:"problems"`
}

// Event is a line of the timeline.
type Event struct {
	Seconds float64 `json:"seconds"`
	Fault   string  `json:"fault"`
	Text    string  `json:"text"`
}

// Result is what a run did and found.
type Result struct {
	Passed   bool    `json:"passed"`
	Seed     uint64  `json:"seed"`
	Seconds  float64 `json:"seconds"`
	Episodes int     `json:"episodes"`
	Checks   []Check `json:"checks"`

	Operations map[workload.Kind]workload.Count `json:"operations"`
	// Faults counts those that were injected, and Skipped those that could not be.
	Faults     map[string]int `json:"faults"`
	Skipped    map[string]int `json:"skipped"`
	Rounds     int            `json:"rounds"`
	Challenges int            `json:"challenges"`

	// ChunksDamaged were damaged or lied about. Each must be named by a round, or
	// be gone by then: repaired, or deleted with its object.
	ChunksDamaged    int `json:"chunks_damaged"`
	ChunksNamed      int `json:"chunks_named"`
	ChunksGone       int `json:"chunks_gone"`
	FalseAccusations int `json:"false_accusations"`
	// Losses are the problems of the first check. ExcusedLosses are objects that a
	// fault destroyed on purpose, and that the cluster reported.
	Losses        int `json:"losses"`
	ExcusedLosses int `json:"excused_losses"`

	// Failovers are the times from a leader's SIGKILL to the acknowledgement of a
	// write that began after it.
	Failovers      []float64 `json:"failover_seconds"`
	FailoverMedian float64   `json:"failover_median_seconds,omitempty"`

	Timeline []Event `json:"timeline"`
	Replay   string  `json:"replay"`
	// Folder holds the logs and the history of a run that failed.
	Folder string `json:"folder,omitempty"`
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func tally(counts map[string]int) (total int, words []string) {
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		total, words = total+counts[name], append(words, name+"="+strconv.Itoa(counts[name]))
	}
	return total, words
}

// Print writes the result for a person, without the timeline.
func (r Result) Print(w io.Writer) error {
	var page bytes.Buffer
	conclusion := "Passed"
	if !r.Passed {
		conclusion = "FAILED"
	}
	fmt.Fprintf(&page, "\n%s: seed %d, %s in %.0f s.\n\n", conclusion, r.Seed, console.Count(r.Episodes, "episode"), r.Seconds)
	for i, c := range r.Checks {
		fmt.Fprintf(&page, "%d. %-10s  %-10s  %s\n", i+1, c.Name, c.Outcome, check(i).promise())
		for _, problem := range c.Problems {
			fmt.Fprintf(&page, "   - %s\n", console.Text(problem))
		}
	}
	page.WriteByte('\n')
	var rows [][]string
	row := func(name, format string, args ...any) {
		rows = append(rows, []string{name, fmt.Sprintf(format, args...)})
	}
	for _, kind := range workload.Kinds() {
		c := r.Operations[kind]
		row(string(kind), "%d succeeded, %d failed, %d unknown", c.Succeeded, c.Failed, c.Unknown)
	}
	row("rounds", "%d, with %s", r.Rounds, console.Count(r.Challenges, "challenge"))
	row("chunks damaged", "%d: %d named, %d repaired or deleted first", r.ChunksDamaged, r.ChunksNamed, r.ChunksGone)
	row("false accusations", "%d", r.FalseAccusations)
	row("losses", "%d, beside %s destroyed on purpose and reported", r.Losses, console.Count(r.ExcusedLosses, "object"))
	if len(r.Failovers) > 0 {
		row("failover", "median %.2f s, longest %.2f s, in %s", r.FailoverMedian, slices.Max(r.Failovers), console.Count(len(r.Failovers), "kill"))
	}
	_ = console.Table(&page, rows) // a buffer takes everything
	if total, words := tally(r.Faults); total > 0 {
		fmt.Fprintf(&page, "\n%s:\n%s\n", console.Count(total, "fault"), wrap(words))
	}
	if total, words := tally(r.Skipped); total > 0 {
		fmt.Fprintf(&page, "\n%d skipped:\n%s\n", total, wrap(words))
	}
	if !r.Passed {
		fmt.Fprintf(&page, "\nThe logs and the history are in %s\nTo replay the schedule: %s\n", console.Text(r.Folder), r.Replay)
	}
	_, err := page.WriteTo(w)
	return err
}
