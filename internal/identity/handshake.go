package identity

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"
)

// ServerTLS returns a config for a listener that admits only those kinds of
// this cluster.
func (id *Identity) ServerTLS(accept ...Kind) *tls.Config {
	accept = slices.Clone(accept)
	return &tls.Config{
		MinVersion: tls.VersionTLS13,
		ClientAuth: tls.RequireAnyClientCert, // VerifyConnection judges it
		// A resumed session would go on under a certificate that was replaced.
		SessionTicketsDisabled: true,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			return id.current.Load(), nil
		},
		VerifyConnection: func(state tls.ConnectionState) error {
			p, err := id.verify(&state)
			if err == nil && !slices.Contains(accept, p.Kind) {
				return fmt.Errorf("the certificate of %s: %s admits no %s", p, id.principal, p.Kind)
			}
			return err
		},
	}
}

// ClientTLS returns a config for dialling the member of this cluster with that
// kind and name. With an empty name, any member of that kind will do.
func (id *Identity) ClientTLS(kind Kind, name string) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13,
		// This turns off the check by host name. VerifyConnection takes its place.
		InsecureSkipVerify: true,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			// The peer could only answer "bad certificate", so say why here.
			own := id.current.Load()
			if err := checkDates(id.ca.NotBefore, own.Leaf, time.Now()); err != nil {
				return nil, fmt.Errorf("the certificate of %s in %s: %w", id.principal, id.certFile, err)
			}
			return own, nil
		},
		VerifyConnection: func(state tls.ConnectionState) error {
			p, err := id.verify(&state)
			switch {
			case err != nil:
				return err
			case name != "" && (p.Kind != kind || p.Name != name):
				return fmt.Errorf("expected %s %s, but the peer has the certificate of %s", kind, name, p)
			case p.Kind != kind:
				return fmt.Errorf("expected a %s, but the peer has the certificate of %s", kind, p)
			}
			return nil
		},
	}
}

func (id *Identity) verify(state *tls.ConnectionState) (Principal, error) {
	claimed, err := Peer(state)
	if err != nil {
		return Principal{}, err
	}
	cert := state.PeerCertificates[0]
	p, err := issuedBy(id.ca, cert)
	if err == nil {
		err = checkDates(id.ca.NotBefore, cert, time.Now())
	}
	if err != nil {
		return Principal{}, fmt.Errorf("the certificate of %s: %w", claimed, err)
	}
	return p, nil
}

// issuedBy returns the principal of a certificate that ca signed, whatever its
// dates. There are no intermediate CAs, so one signature is the whole chain.
func issuedBy(ca, cert *x509.Certificate) (Principal, error) {
	p, err := principalOf(cert)
	switch {
	case err != nil:
		return Principal{}, err
	case p.Cluster != ca.Subject.SerialNumber:
		return Principal{}, fmt.Errorf("it belongs to another cluster: %s, not %s", p.Cluster, ca.Subject.SerialNumber)
	case cert.CheckSignatureFrom(ca) != nil:
		return Principal{}, errors.New("the cluster's CA did not sign it")
	case len(cert.UnhandledCriticalExtensions) > 0:
		return Principal{}, errors.New("it has an unknown critical extension; upgrade holdfast")
	}
	return p, nil
}

// ErrDates is in the error for a certificate that this machine's clock rules out.
var ErrDates = errors.New("this machine's clock says")

// checkDates takes a certificate to be valid from the given time. In a handshake
// that is the CA's own start: members renew certificates by themselves, and one
// renewed while the clocks were ahead must still work once they are right.
func checkDates(from time.Time, cert *x509.Certificate, now time.Time) error {
	switch {
	case now.After(cert.NotAfter):
		return fmt.Errorf(`it expired on %s, and %w %s; if the clock is right, "holdfast renew" extends it`, stamp(cert.NotAfter), ErrDates, stamp(now))
	case now.Before(from):
		return fmt.Errorf("it is valid from %s, and %w %s", stamp(from), ErrDates, stamp(now))
	}
	return nil
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
