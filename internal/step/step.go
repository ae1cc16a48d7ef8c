// Package step names the moments at which a coordinator's crash would be most
// awkward. A coordinator only logs them, at a level below debug; a chaos run
// gives it a log handler that kills the process there.
package step

import (
	"context"
	"log/slog"
)

// Level is the level of the records, whose message is the step's name.
const Level = slog.LevelDebug - 4

// Step is a moment between two effects.
type Step string

// The steps.
const (
	PutLeased       Step = "put-leased"       // before the first chunk is written
	PutWritten      Step = "put-written"      // a stripe's chunks are synced, and not committed
	PutCommitted    Step = "put-committed"    // before the client is told
	RoundSpent      Step = "round-spent"      // before the challenges are sent
	RoundChallenged Step = "round-challenged" // before the answers are judged
	RenewalMinted   Step = "renewal-minted"   // before the new tokens are committed
	RoundJudged     Step = "round-judged"     // before the verdicts are committed
	MoveWritten     Step = "move-written"     // a repair's or drain's new chunk is proven, and not committed
	MoveCommitted   Step = "move-committed"   // before the old chunk is trashed
	ReleaseTrashed  Step = "release-trashed"  // before the catalog forgets released chunks
	SnapshotWritten Step = "snapshot-written" // before the snapshot is put in place
	SnapshotPlaced  Step = "snapshot-placed"  // before the log is trimmed
)

// All lists the steps.
func All() []Step {
	return []Step{
		PutLeased, PutWritten, PutCommitted, RoundSpent, RoundChallenged, RenewalMinted, RoundJudged,
		MoveWritten, MoveCommitted, ReleaseTrashed, SnapshotWritten, SnapshotPlaced,
	}
}

// Reach logs the step.
func (s Step) Reach(log *slog.Logger) { log.Log(context.Background(), Level, string(s)) }
