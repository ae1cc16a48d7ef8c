package roster

import (
	"context"
	"sync"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/wait"
)

const (
	beatEvery = 100 * time.Millisecond
	maxGap    = time.Second
)

// pulse notices when this process is frozen or starved of the processor.
type pulse struct {
	mu            sync.Mutex
	beat, stalled time.Time
}

func (p *pulse) run(ctx context.Context) {
	for wait.For(ctx, beatEvery) {
		p.stalledSince(time.Time{})
	}
}

// stalledSince is a beat too, since after a freeze its caller may be the first
// to wake.
func (p *pulse) stalledSince(t time.Time) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if !p.beat.IsZero() && now.Sub(p.beat) > maxGap {
		p.stalled = now
	}
	p.beat = now
	return p.stalled.After(t)
}
