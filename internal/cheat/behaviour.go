package cheat

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/nodeapi"
)

// Behaviour says how a Proxy cheats. The zero value is honest, and fields
// combine. Its functions may be called from several goroutines at once.
type Behaviour struct {
	// Challenge replaces each answer. NoAnswer dodges the challenge.
	Challenge func(c nodeapi.Challenge, honest nodeapi.Answer) nodeapi.Answer
	// Keep, if between 0 and 1, is the share of each chunk that is kept. The
	// rest, at least one byte at its end, is wrong in answers and in reads.
	Keep float64
	// Stall leaves challenges unanswered until the coordinator gives up.
	Stall bool
	// Trickle is a pause before each answer, and before each KiB that is read.
	Trickle time.Duration
	// Flood follows the answers with more, without end.
	Flood bool
	// Unasked opens each reply with answers to challenges that were not made.
	Unasked bool
	// Reads says what becomes of reads.
	Reads Reads
	// DropWrites acknowledges chunks and stores none.
	DropWrites bool
	// RefuseWrites fails them instead.
	RefuseWrites bool
	// Skew is added to the time that the node reports.
	Skew time.Duration
	// Only limits Challenge, Keep, Reads and the writes to some chunks; nil is all.
	Only func(nodeapi.ChunkID) bool
}

// Reads is a way to answer a read.
type Reads uint8

// The ways to answer a read.
const (
	HonestReads  Reads = iota
	CorruptReads       // flip a bit in every KiB
	RefuseReads        // fail, without admitting that the chunk is gone
	MissingReads       // say that the chunk is missing
	StallReads         // send nothing until the coordinator gives up
)

// of returns the behaviour towards one chunk.
func (b *Behaviour) of(id nodeapi.ChunkID) *Behaviour {
	if b.Only != nil && !b.Only(id) {
		return &Behaviour{Trickle: b.Trickle}
	}
	return b
}

// kept is how many bytes are left of a chunk.
func (b *Behaviour) kept(length int64) int64 {
	if b.Keep <= 0 || b.Keep >= 1 || length == 0 {
		return length
	}
	return min(int64(b.Keep*float64(length)), length-1)
}

func answered(value uint64) nodeapi.Answer {
	return nodeapi.Answer{Outcome: nodeapi.Answered, Value: value}
}

// Random answers every challenge with a guess.
func Random() Behaviour {
	return Behaviour{Challenge: func(nodeapi.Challenge, nodeapi.Answer) nodeapi.Answer { return answered(rand.Uint64()) }}
}

// KeepMost keeps 99.99% of each chunk.
func KeepMost() Behaviour { return Behaviour{Keep: 0.9999} }

// Replay answers the first challenge of each chunk honestly, and from then on
// keeps only that answer, which is right again only if the point comes again.
func Replay() Behaviour {
	var mu sync.Mutex
	first := map[nodeapi.ChunkID]nodeapi.Answer{}
	return Behaviour{Challenge: func(c nodeapi.Challenge, honest nodeapi.Answer) nodeapi.Answer {
		mu.Lock()
		defer mu.Unlock()
		if _, seen := first[c.ID]; !seen && honest.Outcome == nodeapi.Answered {
			first[c.ID] = honest
		}
		if a, seen := first[c.ID]; seen {
			return a
		}
		return honest
	}}
}

// Dodge declines the challenges of the chosen chunks, or of all if chosen is
// nil, and does everything else honestly.
func Dodge(chosen func(nodeapi.ChunkID) bool) Behaviour {
	return Behaviour{Only: chosen, Challenge: func(nodeapi.Challenge, nodeapi.Answer) nodeapi.Answer { return nodeapi.Answer{} }}
}
