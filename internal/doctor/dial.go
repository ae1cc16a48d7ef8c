package doctor

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
)

const (
	dialTimeout = 5 * time.Second
	// askTimeout outlasts a coordinator's wait for a leader.
	askTimeout = 15 * time.Second
)

// kindAt says who shows a certificate at a port, or "" if it is for gossip.
func (s *setup) kindAt(which port) identity.Kind {
	switch which {
	case ownListen, ownAdvertise:
		return s.id.Principal().Kind
	case coordinatorPort:
		return identity.Coordinator
	case nodePort:
		return identity.Node
	}
	return ""
}

// target is where a listener on address is reached from its own machine.
func target(address string) string {
	if _, number, err := net.SplitHostPort(address); err == nil && hostport.Wildcard(address) {
		return net.JoinHostPort("127.0.0.1", number)
	}
	return address
}

// dial finds out who is at an address, and sends nothing but a handshake.
func (s *setup) dial(ctx context.Context, p *probe) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", target(p.address))
	if err != nil {
		p.outcome, p.cause = closed, cause(err)
		if errors.As(err, new(*net.DNSError)) {
			p.outcome = noSuchHost
		} else if op, ok := errors.AsType[*net.OpError](err); ok && op.Addr != nil {
			p.loopback = isLoopback(op.Addr.String())
		}
		return
	}
	defer conn.Close()
	p.outcome, p.loopback = answers, isLoopback(conn.RemoteAddr().String())
	kind := s.kindAt(p.port)
	if kind == "" {
		return
	}
	// In TLS 1.3 the server proves itself first. So we need show no certificate,
	// and can know a member that would not admit ours.
	config := s.id.ClientTLS(kind, p.name)
	config.GetClientCertificate = nil
	verify := config.VerifyConnection
	config.VerifyConnection = func(state tls.ConnectionState) error {
		who, err := identity.Peer(&state)
		if err == nil && who.Cluster == s.id.Principal().Cluster && who.Kind == kind && (p.name == "" || p.name == who.Name) {
			p.name, p.certificate = who.Name, validity{state.PeerCertificates[0].NotBefore, state.PeerCertificates[0].NotAfter}
		}
		return verify(state)
	}
	if err := tls.Client(conn, config).HandshakeContext(ctx); err != nil {
		p.outcome, p.cause = stranger, cause(err)
	}
}

// cause is the part of an error that a sentence about the address lacks.
func cause(err error) string {
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return dns.Err
	} else if call, ok := errors.AsType[*os.SyscallError](err); ok {
		return call.Err.Error()
	} else if os.IsTimeout(err) {
		return fmt.Sprintf("no reply in %v", dialTimeout)
	}
	return err.Error()
}

// ask gets one coordinator's own view. It uses no link.Conn, which would move on
// to another coordinator, and renew the certificate on the disk.
func (s *setup) ask(ctx context.Context, p probe) (view, error) {
	transport := link.NewTransport(s.id)
	defer transport.CloseIdleConnections()
	if s.keys != nil {
		pass, err := s.readersPass()
		if err != nil {
			return view{}, err
		}
		transport.TLSClientConfig.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &pass, nil }
	}
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, "https://"+target(p.address)+api.Status.Path(), strings.NewReader(`{"stale":true}`))
	if err != nil {
		return view{}, err
	}
	v := view{from: p.name, asked: time.Now()}
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return view{}, fmt.Errorf("%s: %w", p.name, err)
	}
	defer resp.Body.Close()
	if v.answered = time.Now(); resp.StatusCode == http.StatusOK {
		err = link.ReadJSON(resp, &v.ClusterStatus)
		return v, err
	}
	refusal := new(api.Error)
	if err = link.ReadJSON(resp, refusal); err == nil {
		err = refusal
	}
	return view{}, fmt.Errorf("%s: %w", p.name, err)
}

// readersPass lets a coordinator's config ask for the status, which only clients
// may do. It is signed with that coordinator's own keys and lives only in memory.
// A day's life bears a clock that is wrong.
func (s *setup) readersPass() (tls.Certificate, error) {
	who := identity.Principal{Kind: identity.Client, Name: "doctor-" + rand.Text()[:8], Role: identity.Read}
	issued, err := s.keys.Issue(who, 24*time.Hour)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(issued.Cert, issued.Key)
}
