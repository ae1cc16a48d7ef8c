// Package workload keeps a cluster busy with puts, gets, lists, deletes and
// audits, records what each client saw, and checks that history. It needs only
// a client's config, and knows nothing of the faults around it.
//
// Call Fill, then Run while the faults go on, then ReadBack, and then ask the
// History for its Problems.
package workload

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/holdfast/holdfast/client"
	clusterconfig "github.com/holdfast/holdfast/cluster-config"
)

// Bucket holds every object of the workload. It must start out empty.
const Bucket = "chaos"

// Sizes at which a 4+2 stripe's chunks are files of their own, and at which a put
// is streamed.
const (
	FileSize     = 300 << 10
	streamedSize = 1300 << 10
)

// An object of partedSize is put in three parts. Fill does that before any fault,
// since an upload that a fault cut short would keep chunks that no object lists.
const (
	partSize   = 150 << 10
	partedSize = 2*partSize + 1000
)

const (
	workers = 4
	// A worker rests for up to twice meanRest, and the auditor for auditRest.
	meanRest  = 150 * time.Millisecond
	auditRest = 2 * time.Second
	// opTimeout is longer than a client's own patience.
	opTimeout = 45 * time.Second
)

// Hot folders change all the time, so that writes race. Warm ones change seldom
// and cold ones never, so that no later write hides a loss.
const hotFolders, warmFolders, coldFolders = 2, 3, 3

func keysIn(kind string, folders int) (keys []Key) {
	for i := range folders * slots {
		keys = append(keys, Key{kind + strconv.Itoa(i/slots), i % slots})
	}
	return keys
}

// Cold lists the keys that only Fill writes. Those in slots 0 and 1 have FileSize
// bytes, and those in slot 2 are small.
func Cold() []Key { return keysIn("cold", coldFolders) }

// Spare is a key, in slots 0 to 3, that is left to the caller.
func Spare(slot int) Key { return Key{"spare", slot} }

// Keys lists all that the workers read.
func Keys() []Key {
	return slices.Concat(keysIn("hot", hotFolders), keysIn("warm", warmFolders), Cold())
}

// Workload is safe for concurrent use.
type Workload struct {
	// clients has one for each worker, and a last one for all else.
	clients []*client.Client
	seed    uint64
	started time.Time
	serial  atomic.Uint64
	gate    sync.RWMutex // workers hold it for reading during an operation

	mu      sync.Mutex
	history History
	reports []client.Report
	// excuses counts those in force, and excusedUntil is when the last one ended.
	excuses      int
	excusedUntil time.Duration
}

// New prepares a workload whose choices follow from seed. It sends nothing yet.
func New(cfg clusterconfig.Client, seed uint64) (*Workload, error) {
	w := &Workload{seed: seed, started: time.Now()}
	for i := range workers + 1 {
		// Each starts at another coordinator.
		own, first := cfg, i%max(1, len(cfg.Coordinators))
		own.Coordinators = slices.Concat(cfg.Coordinators[first:], cfg.Coordinators[:first])
		c, err := client.New(own)
		if err != nil {
			return nil, err
		}
		w.clients = append(w.clients, c)
	}
	return w, nil
}

// Close drops the connections.
func (w *Workload) Close() {
	for _, c := range w.clients {
		c.Close()
	}
}

// Now is the time on the history's clock.
func (w *Workload) Now() time.Duration { return time.Since(w.started) }

// History returns the operations that have ended.
func (w *Workload) History() History {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.history)
}

// Reports returns those of the audits that have ended.
func (w *Workload) Reports() []client.Report {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.reports)
}

// Fill writes the cold and warm keys. Call it before the first fault.
func (w *Workload) Fill(ctx context.Context) error {
	random := rand.New(rand.NewPCG(w.seed, 0))
	for _, key := range Cold() {
		size := [slots]int{FileSize, FileSize, 2000, drawSize(random)}[key.Slot]
		switch key {
		case Key{"cold0", 3}:
			size = streamedSize
		case Key{"cold1", 3}:
			size = partedSize
		}
		if err := w.Put(ctx, key, size); err != nil {
			return err
		}
	}
	for _, key := range keysIn("warm", warmFolders) {
		if err := w.Put(ctx, key, drawSize(random)); err != nil {
			return err
		}
	}
	return nil
}

func drawSize(random *rand.Rand) int {
	switch n := random.IntN(100); {
	case n < 2:
		return 0
	case n < 60:
		return random.IntN(4 << 10)
	case n < 88:
		return random.IntN(64 << 10)
	case n < 98:
		return FileSize - random.IntN(1<<10)
	}
	return streamedSize - random.IntN(1<<10)
}

// Run works until ctx ends. What is under way then has an unknown outcome.
func (w *Workload) Run(ctx context.Context) {
	var running sync.WaitGroup
	for i, c := range w.clients[:workers] {
		random := rand.New(rand.NewPCG(w.seed, uint64(i+1)))
		running.Go(func() {
			for rest(ctx, time.Duration(random.Int64N(int64(2*meanRest)))) {
				w.gated(ctx, func(ctx context.Context) { w.step(ctx, c, random) })
			}
		})
	}
	for ok := true; ok; ok = rest(ctx, auditRest) {
		w.gated(ctx, func(ctx context.Context) { _, _ = w.Audit(ctx) }) // the history has the error
	}
	running.Wait()
}

func (w *Workload) gated(ctx context.Context, do func(context.Context)) {
	w.gate.RLock()
	defer w.gate.RUnlock()
	ctx, cancel := context.WithTimeout(ctx, opTimeout)
	defer cancel()
	if ctx.Err() == nil {
		do(ctx)
	}
}

// Pause waits for the workers' operations to end, and holds back further ones
// until resume is called. Run cannot return before that.
func (w *Workload) Pause() (resume func()) {
	w.gate.Lock()
	return sync.OnceFunc(w.gate.Unlock)
}

// step does one operation. The history has its error.
func (w *Workload) step(ctx context.Context, c *client.Client, random *rand.Rand) {
	kind, keys := random.IntN(100), keysIn("hot", hotFolders)
	if reads := kind >= 45; reads && random.IntN(2) == 0 {
		keys = Keys()
	} else if !reads && random.IntN(12) == 0 {
		keys = keysIn("warm", warmFolders)
	}
	switch key := keys[random.IntN(len(keys))]; {
	case kind < 35:
		_ = w.put(ctx, c, key, drawSize(random))
	case kind < 45:
		_ = w.delete(ctx, c, key)
	case kind < 60:
		w.list(ctx, c, key.Folder)
	default:
		var opts client.GetOptions
		if kind < 70 {
			opts = client.GetOptions{Offset: random.Int64N(2000), Length: random.Int64N(FileSize)}
		}
		op, _ := w.get(ctx, c, key, opts)
		w.record(op)
	}
}

// ReadBack reads keys whole, or every key if none is named. It tries until ctx
// ends. If that was at its deadline, the history counts the key as unreadable.
func (w *Workload) ReadBack(ctx context.Context, keys ...Key) error {
	if len(keys) == 0 {
		keys = append(Keys(), Spare(0), Spare(1), Spare(2), Spare(3))
	}
	for _, key := range keys {
		var cause string
		for done := false; !done; {
			op, _ := w.get(ctx, w.clients[workers], key, client.GetOptions{})
			if cause == "" || ctx.Err() == nil {
				cause = op.Error
			}
			if done = op.succeeded(); !done && !rest(ctx, 500*time.Millisecond) {
				op.Final, op.Error = errors.Is(ctx.Err(), context.DeadlineExceeded), cause
				w.record(op)
				return fmt.Errorf("%s does not read back: %s", key.Name(), cause)
			}
			op.Final = done
			w.record(op)
		}
	}
	return nil
}

// rest reports whether d has passed before ctx ended.
func rest(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
