package link

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/holdfast/holdfast/internal/api"
)

const (
	probeAfter   = time.Second
	probeTimeout = 4 * time.Second
)

var errFrozen = errors.New("it has stopped responding")

// attempt is one request to one coordinator. A request may rightly take hours,
// so it has no deadline; it is given up when the coordinator ignores a ping.
type attempt struct {
	ctx context.Context
	end func()
}

func (c *Conn) watch(ctx context.Context, address string) *attempt {
	ctx, cancel := context.WithCancelCause(ctx)
	done := make(chan struct{})
	timer := time.AfterFunc(probeAfter, func() {
		defer close(done)
		for !c.frozen(ctx, address) {
			select {
			case <-time.After(probeAfter):
			case <-ctx.Done():
				return
			}
		}
		cancel(errFrozen)
	})
	stopped := false
	return &attempt{ctx: ctx, end: func() {
		cancel(nil)
		if stopped = stopped || timer.Stop(); !stopped {
			<-done
		}
	}}
}

// frozen counts only silence: a coordinator that is shutting down refuses new
// requests while it finishes the old ones.
func (c *Conn) frozen(ctx context.Context, address string) bool {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "https://"+address+api.PingPath, nil)
	if err != nil {
		return false
	}
	started := time.Now()
	resp, err := c.transport.RoundTrip(req)
	if err == nil {
		resp.Body.Close()
		return false
	}
	// A far later wake-up means that this process was the one that stood still.
	var failure net.Error
	return errors.As(err, &failure) && failure.Timeout() && time.Since(started) < probeTimeout+time.Second
}

// watchedBody keeps the attempt under watch until the reply is closed.
type watchedBody struct {
	io.ReadCloser
	attempt *attempt
}

func (b watchedBody) Close() error {
	defer b.attempt.end()
	return b.ReadCloser.Close()
}
