package s3

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
)

// watch cancels a request once the cluster is seen to have no leader. A plain
// deadline could not tell that from a large body or a slow disk. A request that
// ends within a fifth of the patience costs only a timer.
func (h *handler) watch(ctx context.Context, cancel context.CancelCauseFunc) (stop func()) {
	ctx, end := context.WithCancel(ctx)
	done := make(chan struct{})
	timer := time.AfterFunc(h.patience/5, func() {
		defer close(done)
		for {
			probe, release := context.WithTimeout(ctx, h.patience*4/5)
			_, err := h.store.cluster.Bucket(probe, "any")
			release()
			// A coordinator that holds the probe back for its rate is answering.
			silent := errors.Is(err, context.DeadlineExceeded) || errors.Is(err, client.ErrUnavailable)
			if ctx.Err() == nil && silent && !errors.Is(err, client.ErrSlowDown) {
				cancel(api.Unavailable.Errorf("no leader answers: %v", err))
			}
			select {
			case <-ctx.Done():
				return
			case <-time.After(h.patience):
			}
		}
	})
	return sync.OnceFunc(func() {
		if end(); !timer.Stop() {
			<-done
		}
	})
}
