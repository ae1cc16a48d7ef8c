package nodeapi

import (
	"bufio"
	"context"
	"crypto/tls"
	"io"
	"math"
	"net"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/socket"
)

const (
	maxIdle  = 64
	idleLife = 60 * time.Second // below the server's idleTimeout
)

// A conn carries one request at a time.
type conn struct {
	socket *socket.Socket
	tls    *tls.Conn
	limit  io.LimitedReader // under reader; lowered while a header is read
	reader *bufio.Reader
	idle   time.Time
}

// close skips the TLS goodbye, which could block on a node that does not read.
func (c *conn) close() { _ = c.socket.Close() }

// A pool keeps connections to one node. It takes the place of http.Transport
// so that a request is written by its caller, which therefore knows when its
// bytes are no longer needed and what crossed the socket.
type pool struct {
	address string
	config  func() *tls.Config

	mu     sync.Mutex
	idle   []*conn // oldest first
	closed bool
}

// take returns an idle connection, or nil.
func (p *pool) take() *conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 && time.Since(p.idle[0].idle) > idleLife {
		p.idle[0].close()
		p.idle = p.idle[1:]
	}
	if len(p.idle) == 0 {
		return nil
	}
	c := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return c
}

func (p *pool) give(c *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.idle) == maxIdle {
		c.close()
		return
	}
	c.idle = time.Now()
	p.idle = append(p.idle, c)
}

// drop closes the idle connections and, if forGood, all that come back later.
func (p *pool) drop(forGood bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.idle {
		c.close()
	}
	p.idle, p.closed = nil, p.closed || forGood
}

// dial leaves the handshake to the first write.
func (p *pool) dial(ctx context.Context) (*conn, error) {
	raw, err := new(net.Dialer).DialContext(ctx, "tcp", p.address)
	if err != nil {
		return nil, err
	}
	config := p.config().Clone()
	config.DynamicRecordSizingDisabled = true
	c := &conn{socket: socket.New(raw)}
	c.tls = tls.Client(c.socket, config)
	c.limit = io.LimitedReader{R: c.tls, N: math.MaxInt64}
	c.reader = bufio.NewReader(&c.limit)
	return c, nil
}
