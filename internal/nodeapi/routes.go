package nodeapi

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/holdfast/holdfast/internal/nodeapi/spread"
)

func (s *Server) ping(c *call) error {
	info, err := s.backend.Ping(c.ctx)
	if err != nil {
		return err
	}
	info.Certificate = s.id.Certificate()
	return c.reply(appendInfo(nil, info))
}

func (s *Server) put(c *call) error {
	pace := c.body.pace()
	chunks := list(&c.body, maxGroup, (*decoder).chunk)
	if err := c.body.end(); err != nil {
		return err
	}
	t := trickle{call: c, delay: 2 * time.Millisecond}
	s.backend.Put(c.ctx, chunks, pace, func(i int, err error) {
		t.add(func(b []byte) []byte { return appendResult(b, i, nil, err) })
	})
	return t.end()
}

func (s *Server) upload(c *call) error {
	query := c.r.URL.Query()
	id, err := ParseChunkID(query.Get("id"))
	if err != nil {
		return fmt.Errorf("%w: %w", errMalformed, err)
	}
	var pace *Pace
	if query.Has("rate") {
		rate, err := strconv.ParseUint(query.Get("rate"), 10, 63)
		if err != nil {
			return fmt.Errorf("%w: the rate is not a number of bytes a second", errMalformed)
		}
		pace = &Pace{Rate: int64(rate)}
	}
	body := &uploadBody{call: c}
	if err := s.backend.Upload(c.ctx, id, pace, body); err != nil {
		if body.renewed.IsZero() {
			c.w.Header().Set("Connection", "close")
		} else {
			// The client is busy sending, and hears the reason only when it is done.
			_, _ = io.Copy(io.Discard, body)
		}
		return err
	}
	return c.reply(nil)
}

// uploadBody bounds an upload's length and its idle time.
type uploadBody struct {
	call    *call
	total   int64
	renewed time.Time
}

func (b *uploadBody) Read(p []byte) (n int, err error) {
	if now := time.Now(); now.Sub(b.renewed) > time.Second {
		b.renewed = now
		_ = b.call.control.SetReadDeadline(now.Add(streamTimeout + time.Second))
	}
	if b.total <= MaxChunk {
		n, err = b.call.r.Body.Read(p)
	}
	if b.total += int64(n); b.total > MaxChunk {
		return 0, fmt.Errorf("%w: a chunk holds at most %d bytes", errMalformed, MaxChunk)
	}
	return n, err
}

func (s *Server) read(c *call) error {
	pace, want := c.body.pace(), c.body.chunkRange()
	if err := c.body.end(); err != nil {
		return err
	}
	c.declare(want.Count)
	return s.backend.Read(c.ctx, want, pace, streamWriter{c})
}

type streamWriter struct{ call *call }

func (w streamWriter) Write(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	if err := w.call.send(p, streamTimeout); err != nil {
		return 0, err
	}
	return len(p), nil
}

// gather serves many small reads. One goroutine does for those in the page cache.
func (s *Server) gather(c *call) error {
	ranges := list(&c.body, maxGroup, (*decoder).chunkRange)
	var total int64
	for _, r := range ranges {
		total += r.Count
	}
	if c.body.end() != nil || total > groupBytes {
		return errMalformed
	}
	t := trickle{call: c, delay: 2 * time.Millisecond, pending: make([]byte, 0, int(total)+resultHead*len(ranges))}
	spread.Plan{Workers: 1, Patience: 2 * time.Millisecond}.Run(c.ctx, len(ranges), func(i int) {
		data := bytes.NewBuffer(make([]byte, 0, ranges[i].Count))
		err := s.backend.Read(c.ctx, ranges[i], nil, data)
		t.add(func(b []byte) []byte { return appendResult(b, i, data.Bytes(), err) })
	})
	return t.end()
}

func (s *Server) challenge(c *call) error {
	pace := Pace{Rate: c.body.number(math.MaxInt64)}
	t := trickle{call: c, delay: 10 * time.Millisecond, hold: time.Duration(c.body.number(math.MaxInt64))}
	challenges := list(&c.body, MaxBatch, (*decoder).challenge)
	if err := c.body.end(); err != nil {
		return err
	}
	s.backend.Challenge(c.ctx, challenges, pace, func(i int, a Answer) {
		t.add(func(b []byte) []byte { return appendAnswer(b, i, a) })
	})
	return t.end()
}

func (s *Server) inventory(c *call) error {
	var after *ChunkID
	if c.body.more() {
		after = new(c.body.id())
	}
	if err := c.body.end(); err != nil {
		return err
	}
	entries, more, err := s.backend.Inventory(c.ctx, after)
	if err != nil {
		return err
	}
	return c.reply(appendPage(nil, entries, more))
}

func (s *Server) mark(change func(context.Context, []ChunkID) error) func(*call) error {
	return func(c *call) error {
		ids := list(&c.body, MaxBatch, (*decoder).id)
		if err := c.body.end(); err != nil {
			return err
		}
		return change(c.ctx, ids)
	}
}

func (s *Server) purge(c *call) error {
	age := time.Duration(c.body.number(math.MaxInt64))
	if err := c.body.end(); err != nil {
		return err
	}
	return s.backend.Purge(c.ctx, age)
}

func (s *Server) renew(c *call) error { return s.backend.Renew(c.ctx, c.body.rest) }

func (s *Server) revoke(c *call) error {
	names := list(&c.body, MaxBatch, func(d *decoder) string { return string(d.bytes(maxName)) })
	if err := c.body.end(); err != nil {
		return err
	}
	return s.backend.Revoke(c.ctx, names)
}
