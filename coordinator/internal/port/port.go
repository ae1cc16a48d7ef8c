// Package port is a coordinator's one TLS port. The handshake lets in only
// coordinators and clients, and sorts connections into HTTP and Raft.
package port

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/socket"
	"github.com/holdfast/holdfast/internal/throttle"
)

// RaftProtocol is the ALPN name of Raft's connections, with their version.
const RaftProtocol = "holdfast-raft/1"

const (
	handshakeTimeout = 5 * time.Second
	maxHandshakes    = 4096
)

// Port accepts connections until it is closed.
type Port struct {
	// HTTP yields the connections that are not Raft's. It may be closed early.
	HTTP *Queue

	listener net.Listener
	stop     context.CancelFunc
	running  sync.WaitGroup
}

// Listen binds the address. Nothing is accepted before Serve.
func Listen(address string) (*Port, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	return &Port{HTTP: NewQueue(listener.Addr()), listener: throttle.Handshakes(listener), stop: func() {}}, nil
}

// Serve starts to accept connections, and gives Raft's to raft.
func (p *Port) Serve(id *identity.Identity, raft func(*tls.Conn), log *slog.Logger) {
	config := id.ServerTLS(identity.Coordinator, identity.Client)
	config.DynamicRecordSizingDisabled = true
	config.NextProtos = []string{RaftProtocol, "http/1.1"}
	ctx, stop := context.WithCancel(context.Background())
	p.stop = stop
	seldom := rate.Sometimes{Interval: 10 * time.Second}
	slots := make(chan struct{}, maxHandshakes)
	p.running.Go(func() {
		for {
			conn, err := p.listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				log.Warn("cannot accept a connection", "error", err)
				time.Sleep(100 * time.Millisecond)
				continue
			}
			slots <- struct{}{}
			p.running.Go(func() {
				defer func() { <-slots }()
				ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
				defer cancel()
				secure := tls.Server(socket.New(conn), config)
				if err := secure.HandshakeContext(ctx); err != nil {
					log.Debug("refused a connection", "from", conn.RemoteAddr(), "error", err)
					if errors.Is(err, identity.ErrDates) { // the caller hears only "bad certificate"
						seldom.Do(func() { log.Warn("refused a certificate for its dates", "from", conn.RemoteAddr(), "error", err) })
					}
					conn.Close()
				} else if secure.ConnectionState().NegotiatedProtocol == RaftProtocol {
					raft(secure)
				} else {
					p.HTTP.Offer(secure)
				}
			})
		}
	})
}

// Close stops accepting. Connections that were handed on stay open.
func (p *Port) Close() error {
	p.stop()
	err := errors.Join(p.listener.Close(), p.HTTP.Close())
	p.running.Wait()
	return err
}

// Queue is a net.Listener that is fed by hand.
type Queue struct {
	addr   net.Addr
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

// NewQueue returns a listener that claims the given address.
func NewQueue(addr net.Addr) *Queue {
	return &Queue{addr: addr, conns: make(chan net.Conn), closed: make(chan struct{})}
}

// Offer hands conn to Accept, or closes it if the queue is closed.
func (q *Queue) Offer(conn net.Conn) {
	select {
	case q.conns <- conn:
	case <-q.closed:
		conn.Close()
	}
}

// Accept waits for an offer.
func (q *Queue) Accept() (net.Conn, error) {
	select {
	case conn := <-q.conns:
		return conn, nil
	case <-q.closed:
		return nil, net.ErrClosed
	}
}

// Close turns away all later offers.
func (q *Queue) Close() error {
	q.once.Do(func() { close(q.closed) })
	return nil
}

// Addr is the address that NewQueue was given.
func (q *Queue) Addr() net.Addr { return q.addr }
