package nodeapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/holdfast/holdfast/internal/console"
)

const (
	maxHeader = 8 << 10
	// endWait is how long a reply whose content is complete may take to end
	// before its connection is given up.
	endWait = 50 * time.Millisecond
)

// A request is sent again if an idle connection turns out to be dead, so every
// route is idempotent.
type request struct {
	route   string
	body    [][]byte
	stream  bool   // the body follows in HTTP chunks, once the node agrees
	fresh   bool   // use a new connection
	traffic *int64 // if set, grows by what crosses the socket
}

func (r request) write(w io.Writer) error {
	size := 0
	for _, part := range r.body {
		size += len(part)
	}
	b := make([]byte, 0, 160+min(size, 16<<10))
	b = append(append(append(b, "POST "+prefix...), r.route...), " HTTP/1.1\r\nHost: node\r\n"...)
	if r.stream {
		b = append(b, "Transfer-Encoding: chunked\r\nExpect: 100-continue"...)
	} else {
		b = strconv.AppendInt(append(b, "Content-Length: "...), int64(size), 10)
	}
	b = append(b, "\r\n\r\n"...)
	parts := r.body
	for ; len(parts) > 0 && len(parts[0]) <= cap(b)-len(b); parts = parts[1:] {
		b = append(b, parts[0]...)
	}
	return writeAll(w, append([][]byte{b}, parts...)...)
}

func writeAll(w io.Writer, parts ...[]byte) error {
	for _, part := range parts {
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	return nil
}

// An exchange is one request and its reply. Its connection is closed as soon
// as its context ends.
type exchange struct {
	pool    *pool
	conn    *conn
	unwatch func() bool
	reply   *http.Response
	traffic *int64
	before  int64
}

// begin sends a request and reads the header of a reply that accepts it.
func (p *pool) begin(ctx context.Context, r request) (*exchange, error) {
	for ; ; r.fresh = true {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var c *conn
		if !r.fresh {
			c = p.take()
		}
		reused := c != nil
		var err error
		if !reused {
			if c, err = p.dial(ctx); err != nil {
				return nil, err
			}
		}
		x := &exchange{pool: p, conn: c, unwatch: context.AfterFunc(ctx, c.close), traffic: r.traffic, before: c.socket.Traffic()}
		if !reused {
			err = c.tls.Handshake()
		}
		if err == nil {
			err = c.socket.Corked(func() error { return r.write(c.tls) })
		}
		if err == nil {
			err = x.readHeader()
		}
		if err != nil {
			x.release(false)
			if reused && !errors.Is(err, errMalformed) {
				continue
			}
			return nil, err
		}
		want := http.StatusOK
		if r.stream {
			want = http.StatusContinue
		}
		if x.reply.StatusCode != want {
			return nil, x.refusal(!r.stream)
		}
		return x, nil
	}
}

func (x *exchange) readHeader() (err error) {
	c := x.conn
	c.limit.N = maxHeader
	defer func() { c.limit.N = math.MaxInt64 }()
	if _, err := c.reader.Peek(1); err != nil {
		return cutShort(err)
	}
	// The body is never closed, since that would read it to its end.
	if x.reply, err = http.ReadResponse(c.reader, nil); err != nil { //nolint:bodyclose // release closes the connection instead
		return fmt.Errorf("%w: %w", errMalformed, cutShort(err))
	}
	return nil
}

// refusal ends an exchange whose reply is an error, and returns that error.
func (x *exchange) refusal(reusable bool) error {
	text, err := io.ReadAll(io.LimitReader(x.reply.Body, maxText))
	x.release(reusable && err == nil && x.ended())
	for _, s := range [...]status{statusMissing, statusFull} {
		if x.reply.StatusCode == s.code() {
			return s.err(text)
		}
	}
	return statusFailed.err(fmt.Appendf(nil, "%d %s", x.reply.StatusCode, text))
}

// ended reports whether the reply holds nothing more.
func (x *exchange) ended() bool {
	if x.reply.Close || x.reply.StatusCode < http.StatusOK {
		return false
	}
	_ = x.conn.socket.SetReadDeadline(time.Now().Add(endWait))
	n, err := x.reply.Body.Read(make([]byte, 1))
	_ = x.conn.socket.SetReadDeadline(time.Time{})
	return n == 0 && errors.Is(err, io.EOF) && x.conn.reader.Buffered() == 0
}

// release ends the exchange, and must be called exactly once.
func (x *exchange) release(reusable bool) {
	if x.traffic != nil {
		*x.traffic += x.conn.socket.Traffic() - x.before
	}
	if x.unwatch() && reusable {
		x.pool.give(x.conn)
	} else {
		x.conn.close()
	}
}

// finish reads a whole reply of at most limit bytes, and releases the exchange.
func (x *exchange) finish(limit int64) ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(x.reply.Body, limit+1))
	if int64(len(body)) > limit {
		body, err = nil, fmt.Errorf("%w: the reply is longer than %d bytes", errMalformed, limit)
	}
	x.release(err == nil && x.ended())
	return body, err
}

// A callError names the node and the call. Its text is cut and escaped as a
// whole, since errors of HTTP and TLS quote what the node sent.
type callError struct {
	node, call string
	cause      error
}

func (e *callError) Error() string {
	text := e.cause.Error()
	return fmt.Sprintf("node %s: %s: %s", e.node, e.call, console.Text(text[:min(len(text), maxText+100)]))
}

func (e *callError) Unwrap() error { return e.cause }
