// Package cheat makes a node misbehave, for the demo, chaos runs and tests. A
// Proxy shows a node's certificate in front of an honest node, and bends what
// passes through. A real node has no such switch.
package cheat

import (
	"log/slog"
	"net"

	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// Proxy is a node as coordinators see it. It is safe for concurrent use.
type Proxy struct {
	address string
	server  *nodeapi.Server
	relay   *relay
}

// Start listens as the node that as names, and passes requests on to the same
// node at behind, with a coordinator's identity. It starts out honest.
func Start(listen string, as *identity.Identity, behind string, with *identity.Identity) (*Proxy, error) {
	listener, err := net.Listen("tcp", listen)
	if err != nil {
		return nil, err
	}
	r := &relay{Client: nodeapi.NewClient(with, as.Principal().Name, behind), as: as}
	r.behaviour.Store(&Behaviour{})
	r.observer.Store(new(func(nodeapi.Challenge)))
	return &Proxy{address: listener.Addr().String(), server: nodeapi.Serve(listener, as, r, slog.New(slog.DiscardHandler)), relay: r}, nil
}

// Address is where the proxy listens.
func (p *Proxy) Address() string { return p.address }

// Behave sets how requests are treated from now on.
func (p *Proxy) Behave(b Behaviour) { p.relay.behaviour.Store(&b) }

// Observe has see called, possibly from several goroutines, with every
// challenge as it arrives, whether or not it is answered. nil stops that.
func (p *Proxy) Observe(see func(nodeapi.Challenge)) { p.relay.observer.Store(&see) }

// Close cuts off all requests at once.
func (p *Proxy) Close() error {
	defer p.relay.Close()
	return p.server.Shutdown(0)
}
