// Package spread runs a list of jobs on few goroutines, and adds more when
// those fall behind, so that a job that hangs does not hold up the rest.
package spread

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

const maxWorkers = 64

// Plan says how many workers to use.
type Plan struct {
	Workers  int           // to begin with
	Patience time.Duration // how often to consider doubling them
	Stalled  func() bool   // whether to double them; nil means always
}

// Run calls job for each index below n, starting them in order, and returns
// when all that were started have returned. It starts none after ctx has ended.
// The caller is the first worker, so a few quick jobs need no other thread.
func (p Plan) Run(ctx context.Context, n int, job func(index int)) {
	c := &crew{Plan: p, ctx: ctx, jobs: n, job: job, workers: 1}
	c.mu.Lock()
	c.grow(p.Workers - 1)
	c.mu.Unlock()
	c.work()
	c.mu.Lock()
	if c.timer != nil {
		c.timer.Stop()
	}
	c.mu.Unlock()
	c.helpers.Wait()
}

type crew struct {
	Plan
	ctx     context.Context
	jobs    int
	job     func(int)
	next    atomic.Int64
	helpers sync.WaitGroup

	mu      sync.Mutex
	workers int
	timer   *time.Timer
}

// wanted reports whether jobs are left to start. Once false, it stays so.
func (c *crew) wanted() bool { return c.ctx.Err() == nil && c.next.Load() < int64(c.jobs) }

func (c *crew) work() {
	for c.ctx.Err() == nil {
		i := int(c.next.Add(1)) - 1
		if i >= c.jobs {
			return
		}
		c.job(i)
	}
}

// grow adds workers, and plans the next look. It needs mu.
func (c *crew) grow(count int) {
	most := min(c.jobs, maxWorkers)
	for range min(count, most-c.workers) {
		c.workers++
		c.helpers.Go(c.work)
	}
	if c.workers < most {
		c.timer = time.AfterFunc(c.Patience, c.look)
	}
}

func (c *crew) look() {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case !c.wanted():
	case c.Stalled == nil || c.Stalled():
		c.grow(c.workers)
	default:
		c.grow(0)
	}
}
