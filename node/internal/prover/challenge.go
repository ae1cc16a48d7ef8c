package prover

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/internal/nodeapi/spread"
	"github.com/holdfast/holdfast/node/internal/disk"
	"github.com/holdfast/holdfast/node/internal/pace"
)

const (
	// A batch starts with so many reads at once. Two long ones keep a disk busy, and
	// more only cost memory and CPU.
	workers, longWorkers = 4, 2
	// patience is how long a batch may go without a read ending before it
	// starts more of them.
	patience = 100 * time.Millisecond
)

// A batch is one request's challenges.
type batch struct {
	*Prover
	ctx        context.Context
	challenges []nodeapi.Challenge
	flow       *pace.Flow
	answer     func(int, nodeapi.Answer)
	started    []atomic.Bool
	answered   []atomic.Bool

	moved   atomic.Bool  // since the last look
	waiting atomic.Int32 // for a turn or for memory, which more workers would not help
}

// Challenge hashes each chunk as it is on the disk now, and calls answer for
// it at most once, from any goroutine. A challenge that it cannot judge, for
// overload, a read that hangs or a bad point, gets NoAnswer.
func (p *Prover) Challenge(ctx context.Context, challenges []nodeapi.Challenge, flow *pace.Flow, answer func(index int, a nodeapi.Answer)) {
	b := &batch{Prover: p, ctx: ctx, challenges: challenges, flow: flow, answer: answer}
	b.started, b.answered = make([]atomic.Bool, len(challenges)), make([]atomic.Bool, len(challenges))
	defer b.watchForStuck()()
	spans, singles := b.plan()
	defer closeAll(spans)
	stalled := func() bool { return !b.moved.Swap(false) && b.waiting.Load() == 0 }
	crew := spread.Plan{Workers: longWorkers, Patience: patience, Stalled: stalled}
	var total int64
	for _, c := range challenges {
		total += c.Length
	}
	if total < longRead*int64(len(challenges)) {
		crew.Workers = workers
	}
	crew.Run(ctx, len(spans)+len(singles), func(i int) {
		if i < len(spans) {
			b.proveSpan(spans[i])
		} else {
			index := singles[i-len(spans)]
			b.started[index].Store(true)
			b.prove(index, b.take)
		}
		b.moved.Store(true)
	})
}

func (b *batch) give(index int, a nodeapi.Answer) {
	if !b.answered[index].Swap(true) {
		b.answer(index, a)
	}
}

func (b *batch) take(ctx context.Context, n int64) error {
	b.moved.Store(true)
	b.waiting.Add(1)
	defer b.waiting.Add(-1)
	return b.flow.Take(ctx, n)
}

func (b *batch) borrow(n int) (giveBack func(), err error) {
	b.waiting.Add(1)
	defer b.waiting.Add(-1)
	return func() { b.memory.Release(int64(n)) }, b.memory.Acquire(b.ctx, int64(n))
}

// prove answers one challenge with reads of its own.
func (b *batch) prove(index int, take func(context.Context, int64) error) {
	switch value, err := b.hash(b.challenges[index], take); {
	case err == nil:
		b.give(index, nodeapi.Answer{Outcome: nodeapi.Answered, Value: value})
	case errors.Is(err, nodeapi.ErrMissing):
		b.give(index, nodeapi.Answer{Outcome: nodeapi.Missing})
	default:
		b.give(index, nodeapi.Answer{})
	}
}

func (b *batch) hash(c nodeapi.Challenge, take func(context.Context, int64) error) (uint64, error) {
	chunk, err := b.store.Open(c.ID, c.Length, disk.Direct)
	if err != nil {
		return 0, err
	}
	defer chunk.File.Close()
	all := blocks{file: chunk.File, at: chunk.Offset, left: c.Length, size: b.flow.Step(disk.MaxBuffer), take: take}
	giveBack, err := b.borrow(all.bufferSize())
	if err != nil {
		return 0, err
	}
	defer giveBack()
	h := fingerprint.New(c.Family, c.Point)
	if err := all.copyDirect(b.ctx, h); err != nil {
		return 0, err
	}
	return h.Sum64(), nil
}
