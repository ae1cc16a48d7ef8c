package nodeapi

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
)

// Read returns count bytes from offset of a chunk that should be length bytes
// long. The reader gives exactly that many, or an error. It may be closed
// while another goroutine reads from it.
func (c *Client) Read(ctx context.Context, id ChunkID, length, offset, count int64, pace *Pace) (io.ReadCloser, error) {
	want := Range{ID: id, Length: length, Offset: offset, Count: count}
	if err := want.check(); err != nil {
		return nil, c.fail(ctx, "read", err)
	}
	if count == 0 || pace == nil && count < smallLimit {
		data, err := c.reads.do(ctx, appendRange(make([]byte, 0, maxItem), want), nil, int(count))
		if err != nil {
			return nil, c.fail(ctx, "read", err)
		}
		return io.NopCloser(bytes.NewReader(data)), nil
	}
	d := &download{client: c, rest: want, pace: pace}
	d.ctx, d.cancel = context.WithCancel(ctx)
	if err := d.open(); err != nil {
		d.cancel()
		return nil, c.fail(ctx, "read", err)
	}
	return d, nil
}

type download struct {
	client  *Client
	ctx     context.Context
	cancel  context.CancelFunc
	pace    *Pace
	rest    Range
	x       *exchange
	resumed bool
	err     error
}

func (d *download) open() (err error) {
	route := "read"
	if d.pace != nil {
		route = "read-back"
	}
	d.x, err = d.client.pool.begin(d.ctx, request{route: route, body: [][]byte{appendRange(appendPace(nil, d.pace), d.rest)}})
	if err == nil && d.x.reply.ContentLength != d.rest.Count {
		d.x.release(false)
		return fmt.Errorf("%w: %d bytes offered for %d", errMalformed, d.x.reply.ContentLength, d.rest.Count)
	}
	return err
}

func (d *download) Read(p []byte) (n int, err error) {
	for n == 0 && len(p) > 0 && d.err == nil {
		n, err = d.x.reply.Body.Read(p)
		d.rest.Offset += int64(n)
		if d.rest.Count -= int64(n); d.rest.Count == 0 {
			d.x.release(d.x.ended())
			d.err = io.EOF
		} else if err != nil {
			d.err = d.client.fail(d.ctx, "read", d.resume(cutShort(err)))
		}
	}
	if n > 0 {
		return n, nil
	}
	return 0, d.err
}

// resume asks once for the rest of a stream that broke. A node can only hang
// up when its disk fails mid-stream; asked again, it says what is wrong.
func (d *download) resume(cause error) error {
	d.x.release(false)
	if d.resumed {
		return cause
	}
	d.resumed = true
	err := d.open()
	if err == nil || errors.Is(err, ErrMissing) {
		return err
	}
	return cause
}

func (d *download) Close() error {
	d.cancel()
	return nil
}
