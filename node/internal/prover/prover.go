// Package prover reads chunks off the disk, for those who want the bytes and
// for those who want only their fingerprints.
package prover

import (
	"golang.org/x/sync/semaphore"

	"github.com/holdfast/holdfast/node/internal/store"
)

// challengeMemory bounds the buffers of all challenges together.
const challengeMemory = 64 << 20

// Prover is safe for concurrent use.
type Prover struct {
	store  *store.Store
	memory *semaphore.Weighted
	stuck  stuckSet
	passes passes
}

// New returns a Prover for the chunks in s.
func New(s *store.Store) *Prover {
	return &Prover{store: s, memory: semaphore.NewWeighted(challengeMemory)}
}
