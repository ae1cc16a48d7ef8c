package commands

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/semaphore"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

// Small objects wait for round trips and syncs, and gain from a crowd. A few
// large ones fill any link, and more would only take memory.
const (
	defaultParallel = 32
	maxParallel     = 256
	largeObject     = 4 << 20
	largeWeight     = 8
)

// outcome is the result of put, get or rm.
type outcome struct {
	Count int64 `json:"count"`
	Bytes int64 `json:"bytes"`
	// Object is set when there is no -r.
	Object  *api.Object `json:"object,omitempty"`
	Skipped []omission  `json:"skipped"`
	Failed  []omission  `json:"failed"`
}

type omission struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

func single(o api.Object, bytes int64) outcome { return outcome{Count: 1, Bytes: bytes, Object: &o} }

// recursiveFlags adds -r and --parallel.
func recursiveFlags(cmd *cobra.Command, help string) (recursive *bool, parallel *int) {
	return cmd.Flags().BoolP("recursive", "r", false, help),
		cmd.Flags().Int("parallel", defaultParallel, "with -r, work on `N` objects at once; one of 4 MiB or more counts as 8")
}

// batch works on many objects at once. It goes on past an object's own failure,
// and stops at one that all the rest would meet too.
type batch struct {
	ctx     context.Context
	halt    context.CancelCauseFunc
	meter   *meter
	started time.Time
	width   int64
	slots   *semaphore.Weighted
	jobs    sync.WaitGroup

	mu sync.Mutex
	outcome
}

func newBatch(ctx context.Context, parallel int, m *meter) *batch {
	b := &batch{meter: m, started: time.Now(), width: int64(parallel), slots: semaphore.NewWeighted(int64(parallel))}
	b.ctx, b.halt = context.WithCancelCause(ctx)
	return b
}

// start runs a job, which moves about size bytes, once there is room for it.
// Its error means that the batch has stopped.
func (b *batch) start(name string, size int64, job func() (bytes int64, err error)) error {
	weight := int64(1)
	if size >= largeObject {
		weight = min(largeWeight, b.width)
	}
	if b.slots.Acquire(b.ctx, weight) != nil {
		return context.Cause(b.ctx)
	}
	b.jobs.Go(func() {
		defer b.slots.Release(weight)
		switch bytes, err := job(); {
		case err == nil:
			b.mu.Lock()
			defer b.mu.Unlock()
			b.Count++
			b.Bytes += bytes
		case b.ctx.Err() != nil:
		case slices.ContainsFunc([]error{api.Unavailable, api.Denied, api.TooFewNodes, api.NoBucket}, func(code error) bool { return errors.Is(err, code) }):
			b.halt(err)
		default:
			b.fail(name, err)
		}
	})
	return nil
}

// skip records something that has no content to store.
func (b *batch) skip(name, reason string) {
	b.meter.notef("skipped %s: %s", name, reason)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.Skipped = append(b.Skipped, omission{strings.ToValidUTF8(name, "\uFFFD"), reason})
}

// fail records content that was left behind.
func (b *batch) fail(name string, err error) {
	reason := oneLine(err)
	if strings.Contains(reason, name) {
		b.meter.notef("holdfast: %s", reason)
	} else {
		b.meter.notef("holdfast: skipped %s: %s", name, reason)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.Failed = append(b.Failed, omission{name, reason})
}

// finish waits for the jobs and prints the outcome. The error is that of the
// walk that started them.
func (b *batch) finish(cmd *cobra.Command, verb string, err error) error {
	b.jobs.Wait()
	b.meter.stop()
	if b.ctx.Err() != nil {
		err = context.Cause(b.ctx)
	}
	b.halt(nil)
	if err != nil && b.Count == 0 && len(b.Failed) == 0 {
		return err
	}
	for _, list := range [][]omission{b.Skipped, b.Failed} {
		slices.SortFunc(list, func(x, y omission) int { return strings.Compare(x.Name, y.Name) })
	}
	shown := show(cmd, b.outcome, func(p *page) {
		text := fmt.Sprintf("%s %s (%s) in %s", verb, console.Count(b.Count, "object"), console.Bytes(b.Bytes), console.Span(time.Since(b.started)))
		if len(b.Skipped) > 0 {
			text += fmt.Sprintf("; skipped %d", len(b.Skipped))
		}
		if len(b.Failed) > 0 {
			text += fmt.Sprintf("; %d FAILED", len(b.Failed))
		}
		p.linef("%s.", text)
	})
	switch {
	case err != nil:
		return fmt.Errorf("stopped before the end: %w", err)
	case len(b.Failed) > 0:
		return fmt.Errorf("%d of %d failed", len(b.Failed), b.Count+int64(len(b.Failed)))
	}
	return shown
}
