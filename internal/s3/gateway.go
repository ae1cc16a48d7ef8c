// Package s3 serves a holdfast cluster to S3 clients. A gateway keeps no state:
// objects, uploads and access keys are all in the catalog.
//
// versitygw supplies the signatures, the chunked codings, the XML documents and
// the errors. Its server is not used: that ignores parameters that it does not
// know, refuses keys that a file system could not hold, and buffers some bodies
// without a limit. The table in routes.go takes its place.
package s3

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/holdfast/holdfast/client"
	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/s3/signed"
)

// DefaultListen is reachable from this machine only.
const DefaultListen = "127.0.0.1:9000"

const (
	maxRequests = 512              // served at once; the rest get SlowDown
	maxStall    = time.Minute      // for a client that neither sends nor takes bytes
	closeGrace  = 10 * time.Second // for requests that are under way at Close
)

// Options shape a gateway.
type Options struct {
	Listen string // if empty, DefaultListen
	// Cert and Key are the PEM files with which to serve TLS, or both empty.
	Cert, Key string
	// Domain, if set, also lets a client name a bucket as BUCKET.Domain.
	Domain string
	// Patience is about how long a request waits for a leader before it gets a
	// 503. 0 means 5 s.
	Patience time.Duration
	Log      *slog.Logger // nil discards
}

// Gateway is a running server.
type Gateway struct {
	url     string
	server  *http.Server
	handler *handler
	conns   sync.WaitGroup
	done    chan struct{}
	err     error // why serving ended, once done is closed
}

// Start serves the cluster that cfg describes, which need not be up yet.
func Start(cfg clusterconfig.Client, opts Options) (*Gateway, error) {
	conn, err := link.Open(cfg)
	if err != nil {
		return nil, err
	}
	if me := conn.Identity().Principal(); !me.Role.Allows(identity.Admin) || len(me.Buckets) > 0 {
		return nil, fmt.Errorf("%s cannot look up access keys: a gateway needs the credential of an admin with no bucket limit", me)
	}
	cluster, err := client.New(cfg)
	if err != nil {
		return nil, err
	}
	listener, scheme, err := listen(opts)
	if err != nil {
		return nil, err
	}
	g := &Gateway{url: scheme + "://" + listener.Addr().String(), done: make(chan struct{})}
	g.handler = &handler{
		store:    store{cluster},
		keys:     newKeyring(conn),
		verifier: signed.NewVerifier(),
		slots:    make(chan struct{}, maxRequests),
		domain:   strings.ToLower(strings.Trim(opts.Domain, ".")),
		patience: cmp.Or(opts.Patience, 5*time.Second),
		log:      cmp.Or(opts.Log, slog.New(slog.DiscardHandler)),
	}
	g.server = &http.Server{
		Handler:           g.handler,
		ReadHeaderTimeout: maxStall,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    32 << 10,
		ErrorLog:          slog.NewLogLogger(g.handler.log.Handler(), slog.LevelWarn),
		ConnState:         g.count,
	}
	go func() {
		defer close(g.done)
		if err := g.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			g.err = err
		}
	}()
	return g, nil
}

func listen(opts Options) (l net.Listener, scheme string, err error) {
	var secure *tls.Config
	if opts.Cert != "" || opts.Key != "" {
		pair, err := loadPair(opts.Cert, opts.Key)
		if err != nil {
			return nil, "", fmt.Errorf("loading the TLS certificate %s and its key %s: %w", opts.Cert, opts.Key, err)
		}
		secure = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
	}
	if l, err = net.Listen("tcp", cmp.Or(opts.Listen, DefaultListen)); err != nil || secure == nil {
		return l, "http", err
	}
	return tls.NewListener(l, secure), "https", nil
}

func loadPair(certFile, keyFile string) (tls.Certificate, error) {
	cert, certErr := identity.ReadPEM(certFile)
	key, keyErr := identity.ReadPEM(keyFile)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(cert, key)
}

// count lets Close wait for the goroutine of every connection.
func (g *Gateway) count(_ net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		g.conns.Add(1)
	case http.StateClosed:
		g.conns.Done()
	}
}

// URL is the endpoint, such as "http://127.0.0.1:9000".
func (g *Gateway) URL() string { return g.url }

// Done is closed when the gateway takes no more connections. Close tells why.
func (g *Gateway) Done() <-chan struct{} { return g.done }

// Close gives the requests under way a few seconds, and then cuts them off.
func (g *Gateway) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
	defer cancel()
	if g.server.Shutdown(ctx) != nil {
		g.server.Close()
	}
	<-g.done
	g.conns.Wait()
	g.handler.keys.conn.Close()
	return errors.Join(g.err, g.handler.store.cluster.Close())
}
