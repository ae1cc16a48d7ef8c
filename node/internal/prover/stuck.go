package prover

import (
	"context"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/nodeapi"
)

// stuckAfter is how long a read may outlast its request before it counts as stuck.
const stuckAfter = 10 * time.Second

// stuckSet holds the chunks on which a read hangs. A read cannot be called
// back, so asking again in every round would use up the node's memory and
// request lanes, and silence it on all other chunks too.
type stuckSet struct{ ids sync.Map }

func (s *stuckSet) has(id nodeapi.ChunkID) bool {
	_, stuck := s.ids.Load(id)
	return stuck
}

// watchForStuck lists the batch's unanswered chunks as stuck from stuckAfter
// past the end of its request until stop is called.
func (b *batch) watchForStuck() (stop func()) {
	ended, unlisted := make(chan struct{}), make(chan struct{})
	cancel := context.AfterFunc(b.ctx, func() {
		defer close(unlisted)
		select {
		case <-ended:
			return
		case <-time.After(stuckAfter):
		}
		var listed []nodeapi.ChunkID
		for i, c := range b.challenges {
			if b.started[i].Load() && !b.answered[i].Load() {
				b.stuck.ids.Store(c.ID, true)
				listed = append(listed, c.ID)
			}
		}
		<-ended
		for _, id := range listed {
			b.stuck.ids.Delete(id)
		}
	})
	return func() {
		close(ended)
		if !cancel() {
			<-unlisted
		}
	}
}
