package nodeapi

import (
	"context"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/socket"
)

// A call is one request as the server sees it.
type call struct {
	ctx     context.Context
	r       *http.Request
	w       http.ResponseWriter
	control *http.ResponseController
	socket  *socket.Socket
	body    decoder
	replied bool
}

// send puts p on the wire now.
func (c *call) send(p []byte, timeout time.Duration) error {
	c.replied = true
	_ = c.control.SetWriteDeadline(time.Now().Add(timeout))
	return c.socket.Corked(func() error {
		if _, err := c.w.Write(p); err != nil {
			return err
		}
		return c.control.Flush()
	})
}

func (c *call) declare(length int64) {
	c.w.Header().Set("Content-Length", strconv.FormatInt(length, 10))
}

// reply sends a whole reply.
func (c *call) reply(p []byte) error {
	c.declare(int64(len(p)))
	return c.send(p, bodyTimeout)
}

func (c *call) refuse(code int, err error) {
	text := errorText(err)
	c.declare(int64(len(text)))
	if code != http.StatusGone && code != http.StatusInsufficientStorage {
		c.w.Header().Set("Connection", "close") // or net/http would wait for the body first
	}
	c.w.WriteHeader(code)
	_ = c.send(text, bodyTimeout)
}

// A trickle is a reply of records that are ready at different times. Records
// wait briefly for company, but never for one that is stuck.
type trickle struct {
	call  *call
	delay time.Duration
	// Each send costs some 30 bytes of framing. If hold is set, sends are
	// rationed to about one in 16 records, but no record waits longer than this.
	hold time.Duration

	mu             sync.Mutex
	pending        []byte
	since          time.Time
	timer          *time.Timer
	records, sends int
	err            error
}

// add appends one record with encode.
func (t *trickle) add(encode func([]byte) []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.err != nil {
		return
	}
	if len(t.pending) == 0 {
		t.since = time.Now()
		if t.timer == nil {
			t.timer = time.AfterFunc(t.delay, t.tick)
		} else {
			t.timer.Reset(t.delay)
		}
	}
	t.records++
	if t.pending = encode(t.pending); len(t.pending) >= 256<<10 {
		t.flush()
	}
}

func (t *trickle) tick() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.pending) == 0 {
		return
	}
	if t.sends >= 8+t.records/16 && time.Since(t.since) < t.hold {
		t.timer.Reset(t.delay)
		return
	}
	t.flush()
}

func (t *trickle) flush() {
	t.err = t.call.send(t.pending, bodyTimeout)
	t.pending = t.pending[:0]
	t.sends++
}

// end sends what is left. Nothing may be added afterwards.
func (t *trickle) end() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.timer != nil {
		t.timer.Stop()
	}
	switch {
	case t.sends == 0:
		t.err = t.call.reply(t.pending)
	case len(t.pending) > 0:
		t.flush()
	}
	t.pending = nil
	return t.err
}
