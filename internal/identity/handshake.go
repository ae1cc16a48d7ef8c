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
			if err := checkDates(own.Leaf, time.Now()); err != nil {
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
		err = checkDates(cert, time.Now())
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

func checkDates(cert *x509.Certificate, now time.Time) error {
	switch {
	case now.After(cert.NotAfter):
		return fmt.Errorf(`it expired on %s; "holdfast renew" extends it`, stamp(cert.NotAfter))
	case now.Before(cert.NotBefore):
		return fmt.Errorf("it is valid from %s, and this machine's clock says %s", stamp(cert.NotBefore), stamp(now))
	}
	return nil
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
