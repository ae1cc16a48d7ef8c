// Package link is a client's connection to the coordinators. It follows the
// leader, moves on from a coordinator that is down or frozen, and retries under
// one request id, so that a write takes effect at most once.
package link

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/socket"
)

const (
	maxAddresses = 64 // the coordinators that a Conn remembers
	shunFor      = 10 * time.Second
	// maxIdle is above the calls that a gateway or a command makes at once. One commit
	// answers many together, and each connection closed then would cost a handshake.
	maxIdle = 1024
)

// Conn is safe for concurrent use.
type Conn struct {
	id        *identity.Identity
	transport *http.Transport
	pinned    bool

	mu        sync.Mutex
	addresses []string             // the one to try next comes first
	shunned   map[string]time.Time // until when to ignore that an address leads
	renewed   time.Time
}

// Open prepares a connection. It sends nothing yet.
func Open(cfg clusterconfig.Client) (*Conn, error) {
	if len(cfg.Coordinators) == 0 {
		return nil, api.Invalid.Errorf("the client's configuration names no coordinators")
	}
	id, err := identity.Load(cfg.TLS.CA, cfg.TLS.Cert, cfg.TLS.Key)
	if err != nil {
		return nil, err
	}
	return &Conn{id: id, transport: NewTransport(id), addresses: slices.Clone(cfg.Coordinators)}, nil
}

// NewTransport carries requests to any coordinator of id's cluster.
func NewTransport(id *identity.Identity) *http.Transport {
	config := id.ClientTLS(identity.Coordinator, "")
	config.DynamicRecordSizingDisabled = true
	return &http.Transport{
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := (&net.Dialer{Timeout: 2 * time.Second}).DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return socket.New(conn), nil
		},
		TLSClientConfig:       config,
		TLSHandshakeTimeout:   5 * time.Second,
		ExpectContinueTimeout: time.Minute,
		IdleConnTimeout:       time.Minute,
		MaxIdleConnsPerHost:   maxIdle,
		DisableCompression:    true,
		WriteBufferSize:       64 << 10,
	}
}

// Pin returns a Conn that talks to one coordinator only. It shares c's sockets.
func (c *Conn) Pin(address string) *Conn {
	return &Conn{id: c.id, transport: c.transport, pinned: true, addresses: []string{address}}
}

// Identity is the credential that c shows.
func (c *Conn) Identity() *identity.Identity { return c.id }

// Close drops the idle sockets.
func (c *Conn) Close() { c.transport.CloseIdleConnections() }

// Call runs one JSON call to its end.
func Call[Request, Reply any](ctx context.Context, c *Conn, route api.Route[Request, Reply], request Request) (reply Reply, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return reply, err
	}
	err = c.Do(ctx, func(ctx context.Context, base string) (*http.Request, error) {
		return http.NewRequestWithContext(ctx, http.MethodPost, base+route.Path(), bytes.NewReader(body))
	}, func(resp *http.Response) error { return ReadJSON(resp, &reply) })
	return reply, err
}

// ReadJSON reads and closes a reply's body. A reply that is cut short is worth
// another attempt.
func ReadJSON[Reply any](resp *http.Response, reply *Reply) error {
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	if err != nil {
		return api.Unavailable.Errorf("reading the reply: %v", err)
	}
	if err := json.Unmarshal(text, reply); err != nil {
		return fmt.Errorf("the coordinator's reply (%s) is not the expected JSON: %w", resp.Status, err)
	}
	return nil
}

// next returns the address to try, and how many there are.
func (c *Conn) next() (string, int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.addresses[0], len(c.addresses)
}

// prefer puts the leader's address first.
func (c *Conn) prefer(leader string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pinned || c.addresses[0] == leader || time.Now().Before(c.shunned[leader]) {
		return
	}
	rest := slices.DeleteFunc(c.addresses, func(a string) bool { return a == leader })
	c.addresses = slices.Insert(rest[:min(len(rest), maxAddresses-1)], 0, leader)
}

// demote puts an address that failed last. It stays there for a while even if
// it leads: the others serve too, and this client may have no route to it.
func (c *Conn) demote(address string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.addresses = append(slices.DeleteFunc(c.addresses, func(a string) bool { return a == address }), address)
	if c.shunned == nil || len(c.shunned) > maxAddresses {
		c.shunned = map[string]time.Time{}
	}
	c.shunned[address] = time.Now().Add(shunFor)
}

// renew replaces a certificate that nears its end. A failure is left for a
// later try: the old certificate still works.
func (c *Conn) renew(ctx context.Context) {
	if c.pinned || !identity.RenewalDue(c.id.Certificate(), time.Now()) {
		return
	}
	c.mu.Lock()
	due := time.Since(c.renewed) > min(time.Hour, time.Until(c.id.Certificate().NotAfter)/4+time.Second)
	if due {
		c.renewed = time.Now()
	}
	c.mu.Unlock()
	if !due {
		return
	}
	address, _ := c.next()
	if der, err := Call(ctx, c.Pin(address), api.Renew, api.None{}); err == nil {
		_ = c.id.Replace(der)
	}
}
