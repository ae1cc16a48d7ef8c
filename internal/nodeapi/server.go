package nodeapi

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/socket"
	"github.com/holdfast/holdfast/internal/throttle"
)

const (
	headerTimeout = 10 * time.Second // also bounds the handshake
	bodyTimeout   = time.Minute      // for a request's body, and for each write of a reply
	streamTimeout = time.Hour        // for each step of a stream, which moves at a user's speed
	idleTimeout   = 2 * time.Minute
	queueTimeout  = 30 * time.Second // for a place in a route's lane
)

// Backend is what a Server serves. An error that wraps ErrMissing or ErrFull
// reaches the client as such. Callbacks may be called from any goroutine,
// until the method returns.
type Backend interface {
	// Admit returns an error if the request is to be refused.
	Admit(coordinator identity.Principal) error
	Ping(ctx context.Context) (Info, error)
	// Put calls done once for each chunk.
	Put(ctx context.Context, chunks []Chunk, pace *Pace, done func(index int, err error))
	// Upload stores the chunk only if body ends with io.EOF.
	Upload(ctx context.Context, id ChunkID, pace *Pace, body io.Reader) error
	// Read writes exactly the range to w, or fails.
	Read(ctx context.Context, r Range, pace *Pace, w io.Writer) error
	// Challenge calls answer once for each challenge, in any order.
	Challenge(ctx context.Context, challenges []Challenge, pace Pace, answer func(index int, a Answer))
	Inventory(ctx context.Context, after *ChunkID) (entries []Entry, more bool, err error)
	Trash(ctx context.Context, ids []ChunkID) error
	Untrash(ctx context.Context, ids []ChunkID) error
	Purge(ctx context.Context, olderThan time.Duration) error
	Renew(ctx context.Context, der []byte) error
	Revoke(ctx context.Context, coordinators []string) error
}

// Server serves a Backend to the coordinators of one cluster.
type Server struct {
	id      *identity.Identity
	backend Backend
	routes  map[string]route
	http    *http.Server
	served  chan struct{}
	conns   sync.WaitGroup
}

// A route has a lane of its own, which bounds its memory and keeps a crowd on
// one route from blocking the others.
type route struct {
	serve   func(*call) error
	maxBody int64 // -1: the handler reads the body itself
	lane    chan struct{}
}

type socketKey struct{}

// Serve answers on listener, which it takes over, until Shutdown.
func Serve(listener net.Listener, id *identity.Identity, backend Backend, log *slog.Logger) *Server {
	s := &Server{id: id, backend: backend, served: make(chan struct{})}
	lane := func(width int) chan struct{} { return make(chan struct{}, width) }
	s.routes = map[string]route{
		"ping":      {s.ping, 0, lane(1024)},
		"put":       {s.put, groupBytes + maxGroup*maxItem, lane(64)},
		"upload":    {s.upload, -1, lane(256)},
		"read":      {s.read, 2 * maxItem, lane(256)},
		"read-back": {s.read, 2 * maxItem, lane(256)}, // so that users' idle streams cannot starve repair
		"gather":    {s.gather, maxGroup * maxItem, lane(128)},
		"challenge": {s.challenge, maxList, lane(64)},
		"inventory": {s.inventory, maxItem, lane(8)},
		"trash":     {s.mark(backend.Trash), maxList, lane(8)},
		"untrash":   {s.mark(backend.Untrash), maxList, lane(8)},
		"purge":     {s.purge, maxItem, lane(4)},
		"renew":     {s.renew, maxCertSize, lane(4)},
		"revoke":    {s.revoke, maxList, lane(4)},
	}
	config := id.ServerTLS(identity.Coordinator).Clone()
	config.NextProtos = nil
	config.DynamicRecordSizingDisabled, config.SessionTicketsDisabled = true, true
	s.http = &http.Server{
		Handler:           http.HandlerFunc(s.handle),
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeader,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelDebug),
		ConnContext: func(ctx context.Context, c net.Conn) context.Context {
			return context.WithValue(ctx, socketKey{}, socket.Under(c))
		},
		ConnState: func(_ net.Conn, state http.ConnState) {
			switch state {
			case http.StateNew:
				s.conns.Add(1)
			case http.StateClosed:
				s.conns.Done()
			}
		},
	}
	go func() {
		defer close(s.served)
		if err := s.http.Serve(tls.NewListener(socket.Listener{Listener: throttle.Handshakes(listener)}, config)); !errors.Is(err, http.ErrServerClosed) {
			log.Error("stopped accepting connections", "error", err)
		}
	}()
	return s
}

// Shutdown stops taking requests, gives running ones up to grace to finish,
// and cuts off the rest. It fails only if some do not end even then, as when
// the disk hangs.
func (s *Server) Shutdown(grace time.Duration) error {
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
	<-s.served
	ended := make(chan struct{})
	go func() {
		s.conns.Wait()
		close(ended)
	}()
	select {
	case <-ended:
		return nil
	case <-time.After(5 * time.Second):
		return errors.New("some requests are stuck and could not be stopped")
	}
}

func (s *Server) handle(w http.ResponseWriter, r *http.Request) {
	c := &call{w: w, r: r, ctx: r.Context(), control: http.NewResponseController(w)}
	c.socket = c.ctx.Value(socketKey{}).(*socket.Socket)
	w.Header()["Date"], w.Header()["Content-Type"] = nil, nil
	if r.ContentLength != 0 {
		_ = c.control.SetReadDeadline(time.Now().Add(bodyTimeout))
	}

	peer, err := identity.Peer(r.TLS)
	if err == nil {
		err = s.backend.Admit(peer)
	}
	if err != nil {
		c.refuse(http.StatusForbidden, err)
		return
	}
	name, versioned := strings.CutPrefix(r.URL.Path, prefix)
	route, known := s.routes[name]
	switch {
	case !versioned || !known || r.Method != http.MethodPost:
		c.refuse(http.StatusNotFound, fmt.Errorf("unknown route %.10s %.40q; this node speaks version 1 of the protocol", r.Method, r.URL.Path))
		return
	case route.maxBody >= 0 && (r.ContentLength < 0 || r.ContentLength > route.maxBody):
		c.refuse(http.StatusRequestEntityTooLarge, fmt.Errorf("%s takes a body of a stated length up to %d bytes", name, route.maxBody))
		return
	case !enter(c.ctx, route.lane):
		c.refuse(http.StatusServiceUnavailable, fmt.Errorf("overloaded: %d %s requests are running", cap(route.lane), name))
		return
	}
	defer func() { <-route.lane }()
	if route.maxBody > 0 {
		c.body.rest = make([]byte, r.ContentLength)
		if _, err := io.ReadFull(r.Body, c.body.rest); err != nil {
			c.refuse(http.StatusBadRequest, err)
			return
		}
	}
	switch err := route.serve(c); {
	case err == nil:
	case c.replied:
		panic(http.ErrAbortHandler) // the only way to say that a reply is incomplete
	case errors.Is(err, errMalformed):
		c.refuse(http.StatusBadRequest, err)
	default:
		c.refuse(statusOf(err).code(), err)
	}
}

func enter(ctx context.Context, lane chan<- struct{}) bool {
	select {
	case lane <- struct{}{}:
		return true
	default:
	}
	select {
	case lane <- struct{}{}:
		return true
	case <-ctx.Done():
	case <-time.After(queueTimeout):
	}
	return false
}
