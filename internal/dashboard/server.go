// Package dashboard serves a live page about one cluster, on loopback, with the
// credential of the person who started it.
//
// The page's own files are public and hold no data. All else needs a token that
// is new at each start. The link carries it in its fragment, which browsers send
// neither to a server nor as a referrer, and the page returns it in a header:
// a cookie would also go to every other port of this machine.
package dashboard

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/link"
)

// DefaultListen is any free port on loopback.
const DefaultListen = "127.0.0.1:0"

// Server is a running dashboard.
type Server struct {
	address, token string

	http    *http.Server
	cancel  context.CancelFunc
	running sync.WaitGroup
	err     error // why serving ended
}

// CheckListen refuses an address that another machine could reach.
func CheckListen(address string) error {
	_, err := parseListen(address)
	return err
}

// parseListen asks no resolver, which might map localhost to anything.
func parseListen(address string) (netip.AddrPort, error) {
	host, port, _ := net.SplitHostPort(address)
	if host == "localhost" {
		host = "127.0.0.1"
	}
	at, err := netip.ParseAddrPort(net.JoinHostPort(host, port))
	if err != nil || !at.Addr().IsLoopback() {
		return at, fmt.Errorf("listen address %.80q: expected a loopback address and a port, such as 127.0.0.1:7399; from another machine, forward the port with ssh -L", address)
	}
	return at, nil
}

// Start serves the dashboard until Close. The cluster need not be up.
func Start(listen string, conn *link.Conn) (*Server, error) {
	at, err := parseListen(listen)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", at.String())
	if err != nil {
		return nil, fmt.Errorf("dashboard: %w", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	s := &Server{address: listener.Addr().String(), token: rand.Text(), cancel: cancel}

	mux := http.NewServeMux()
	mux.Handle("/api/", requireToken(s.token, queries{conn}.routes()))
	mux.HandleFunc("/", servePage)
	s.http = &http.Server{
		Handler:        guard(mux),
		ReadTimeout:    time.Minute,
		WriteTimeout:   time.Minute,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 64 << 10, // cookies of other programs on loopback come along
		ErrorLog:       slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
		BaseContext:    func(net.Listener) context.Context { return ctx },
		ConnState: func(_ net.Conn, state http.ConnState) {
			switch state {
			case http.StateNew:
				s.running.Add(1)
			case http.StateClosed:
				s.running.Done()
			}
		},
	}
	s.running.Go(func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.err = err
		}
	})
	return s, nil
}

// URL is the link to open. Whoever has it acts with the caller's credential.
func (s *Server) URL() string { return "http://" + s.address + "/#token=" + s.token }

// Close cuts off all requests, and waits until they have ended.
func (s *Server) Close() error {
	s.cancel()
	err := s.http.Close()
	s.running.Wait()
	return errors.Join(err, s.err)
}
