package nodeapi

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

// Put stores a whole chunk of up to MaxPut bytes. A nil error means that the
// node has synced it. data is not touched once Put has returned.
func (c *Client) Put(ctx context.Context, id ChunkID, data []byte, pace *Pace) error {
	if len(data) > MaxPut {
		return c.fail(ctx, "put", fmt.Errorf("%d bytes, but a put holds at most %d", len(data), MaxPut))
	}
	item := appendNumber(appendID(make([]byte, 0, maxItem), id), int64(len(data)))
	if pace == nil && len(data) < smallLimit {
		_, err := c.puts.do(ctx, item, data, 0)
		return c.fail(ctx, "put", err)
	}
	x, err := c.pool.begin(ctx, request{route: "put", body: [][]byte{appendPace(nil, pace), item, data}})
	if err != nil {
		return c.fail(ctx, "put", err)
	}
	var refusal error
	err = readResults(x.reply.Body, []int{0}, func(_ int, _ []byte, err error) { refusal = err })
	x.release(err == nil && x.ended())
	return c.fail(ctx, "put", errors.Join(err, refusal))
}

var errUploadOver = errors.New("the upload is over")

// Upload is a chunk on its way to a node. It is for one goroutine at a time,
// except that Abort may be called from any, and interrupts the others.
type Upload struct {
	client  *Client
	ctx     context.Context
	cancel  context.CancelFunc
	route   string
	x       *exchange
	written int64
	err     error
}

// Upload starts a chunk of up to MaxChunk bytes whose length is not known yet.
// It connects on first use. Nothing is stored unless Commit is called.
func (c *Client) Upload(ctx context.Context, id ChunkID, pace *Pace) *Upload {
	u := &Upload{client: c, route: "upload?id=" + id.String()}
	if pace != nil {
		u.route += fmt.Sprint("&rate=", max(pace.Rate, 0))
	}
	u.ctx, u.cancel = context.WithCancel(ctx)
	return u
}

// Write sends p, and keeps no reference to it.
func (u *Upload) Write(p []byte) (int, error) {
	if u.err != nil || len(p) == 0 {
		return 0, u.err
	}
	if u.written += int64(len(p)); u.written > MaxChunk {
		return 0, u.fail(fmt.Errorf("a chunk holds at most %d bytes", MaxChunk))
	}
	if err := u.send(fmt.Appendf(nil, "%x\r\n", len(p)), p, []byte("\r\n")); err != nil {
		return 0, u.fail(err)
	}
	return len(p), nil
}

func (u *Upload) send(parts ...[]byte) (err error) {
	if err := u.ctx.Err(); err != nil {
		return err
	}
	if u.x == nil {
		// The node's go-ahead shows that the connection is alive before any
		// bytes are sent that could not be sent again.
		if u.x, err = u.client.pool.begin(u.ctx, request{route: u.route, stream: true}); err != nil {
			return err
		}
	}
	return u.x.conn.socket.Corked(func() error { return writeAll(u.x.conn.tls, parts...) })
}

// fail ends the upload. Cancelling closes the connection, if it still has one.
func (u *Upload) fail(err error) error {
	u.err = u.client.fail(u.ctx, "upload", err)
	u.cancel()
	return u.err
}

// Commit ends the chunk. A nil error means that the node has synced it.
func (u *Upload) Commit() error {
	if u.err != nil {
		return u.err
	}
	err := u.send([]byte("0\r\n\r\n"))
	if err == nil {
		err = u.x.readHeader()
	}
	if err != nil {
		return u.fail(err)
	}
	if u.x.reply.StatusCode != http.StatusOK {
		return u.fail(u.x.refusal(true))
	}
	if _, err := u.x.finish(0); err != nil {
		return u.fail(err)
	}
	_ = u.fail(errUploadOver)
	return nil
}

// Abort gives the upload up. After Commit it does nothing.
func (u *Upload) Abort() { u.cancel() }
