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
func (p Plan) Run(ctx context.Context, n int, job func(index int)) {
	if n == 1 && ctx.Err() == nil {
		job(0)
		return
	}
	var (
		next    atomic.Int64
		running sync.WaitGroup
		workers int
	)
	taken := make(chan struct{})
	allTaken := sync.OnceFunc(func() { close(taken) })
	add := func(count int) {
		for range min(count, n-workers, maxWorkers-workers) {
			workers++
			running.Go(func() {
				defer allTaken()
				for ctx.Err() == nil {
					i := int(next.Add(1)) - 1
					if i >= n {
						return
					}
					job(i)
				}
			})
		}
	}
	defer running.Wait()
	add(max(p.Workers, 1))
	tick := time.NewTicker(p.Patience)
	defer tick.Stop()
	for workers < min(n, maxWorkers) && next.Load() < int64(n) {
		select {
		case <-taken:
			return
		case <-tick.C:
			if p.Stalled == nil || p.Stalled() {
				add(workers)
			}
		}
	}
}
