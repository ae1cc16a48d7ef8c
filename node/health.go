package node

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/node/internal/store"
)

const (
	measureEvery = time.Second
	staleAfter   = 30 * time.Second
)

// health measures the disk in the background, so that nobody who asks about
// the node has to wait for it.
type health struct {
	dir   *datadir.Dir
	store *store.Store
	id    *identity.Identity

	mu       sync.Mutex
	serving  bool
	measured time.Time
	err      error
}

func (h *health) record(serving bool, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.serving, h.measured, h.err = serving, time.Now(), err
}

// follow announces the free space until stop is called.
func (h *health) follow(announce func(free int64)) (stop func()) {
	h.record(true, nil)
	stopping := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		defer h.record(false, nil)
		tick := time.NewTicker(measureEvery)
		defer tick.Stop()
		announced := h.store.Usage().Free
		for {
			select {
			case <-stopping:
				return
			case <-tick.C:
			}
			h.record(true, cmp.Or(h.dir.Check(), h.store.Measure()))
			// Each announcement reaches every member, so small changes are left out.
			if free := h.store.Usage().Free; max(free-announced, announced-free) > announced/100 {
				announce(free)
				announced = free
			}
		}
	})
	return func() {
		close(stopping)
		running.Wait()
	}
}

// ready holds for a full node too, which still serves reads and audits.
func (h *health) ready() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch expiry := h.id.Certificate().NotAfter; {
	case !h.serving:
		return errors.New("the node is starting or stopping")
	case h.err != nil:
		return h.err
	case time.Since(h.measured) > staleAfter:
		return errors.New("the disk does not respond")
	case time.Now().After(expiry):
		return fmt.Errorf("the node's certificate expired at %s", expiry.Format(time.RFC3339))
	}
	return nil
}
