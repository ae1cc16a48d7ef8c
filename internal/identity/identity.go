package identity

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/holdfast/holdfast/internal/durable"
	"github.com/holdfast/holdfast/internal/textfile"
)

// Identity is a principal's own credential. It is safe for concurrent use.
type Identity struct {
	principal Principal
	ca        *x509.Certificate
	certFile  string
	current   atomic.Pointer[tls.Certificate]
	replacing sync.Mutex
}

// Load reads a credential from PEM files and checks that its parts belong
// together. An expired certificate loads, so that it can still be replaced.
func Load(caFile, certFile, keyFile string) (*Identity, error) {
	ca, err := readCertificate(caFile)
	if err != nil {
		return nil, fmt.Errorf("CA certificate: %w", err)
	}
	if !ca.IsCA {
		return nil, fmt.Errorf("%s is not a CA certificate", caFile)
	}
	cert, err := readCertificate(certFile)
	if err != nil {
		return nil, fmt.Errorf("certificate: %w", err)
	}
	principal, err := issuedBy(ca, cert)
	if err != nil {
		return nil, fmt.Errorf("certificate %s, checked against %s: %w", certFile, caFile, err)
	}
	key, err := ReadPEM(keyFile)
	if err != nil {
		return nil, fmt.Errorf("private key: %w", err)
	}
	pair, err := tls.X509KeyPair(certificatePEM(cert.Raw), key)
	if err != nil {
		return nil, fmt.Errorf("%s is not the private key of %s: %w", keyFile, certFile, err)
	}
	pair.Leaf = cert
	id := &Identity{principal: principal, ca: ca, certFile: certFile}
	id.current.Store(&pair)
	return id, nil
}

// Principal returns whose identity this is.
func (id *Identity) Principal() Principal {
	p := id.principal
	p.Buckets = slices.Clone(p.Buckets)
	return p
}

// Certificate returns the certificate that a new handshake would show.
func (id *Identity) Certificate() *x509.Certificate { return id.current.Load().Leaf }

// ValidFrom is the start of the CA, from which a handshake takes all its certificates to be valid.
func (id *Identity) ValidFrom() time.Time { return id.ca.NotBefore }

// Replace installs a renewal of the current certificate, first on the disk and
// then for new handshakes. To install the current one again does nothing.
func (id *Identity) Replace(der []byte) error {
	id.replacing.Lock()
	defer id.replacing.Unlock()
	old := id.current.Load()
	if bytes.Equal(der, old.Leaf.Raw) {
		return nil
	}
	cert, err := id.checkRenewal(old.Leaf, bytes.Clone(der))
	if err != nil {
		return fmt.Errorf("the renewed certificate for %s: %w", id.principal, err)
	}
	if err := saveCertificate(id.certFile, der); err != nil {
		return fmt.Errorf("save the renewed certificate for %s: %w", id.principal, err)
	}
	id.current.Store(&tls.Certificate{Certificate: [][]byte{cert.Raw}, PrivateKey: old.PrivateKey, Leaf: cert})
	return nil
}

func saveCertificate(path string, der []byte) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return durable.WriteFile(path, certificatePEM(der), 0o644)
}

func (id *Identity) checkRenewal(old *x509.Certificate, der []byte) (*x509.Certificate, error) {
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	p, err := issuedBy(id.ca, cert)
	switch {
	case err != nil:
		return nil, err
	case *p.uri() != *id.principal.uri():
		return nil, fmt.Errorf("it names %s, and not %s", p.uri(), id.principal.uri())
	case !bytes.Equal(cert.RawSubjectPublicKeyInfo, old.RawSubjectPublicKeyInfo):
		return nil, fmt.Errorf("it is for another key than %s", id.certFile)
	case !cert.NotAfter.After(old.NotAfter):
		return nil, fmt.Errorf("it expires on %s, no later than the current one", stamp(cert.NotAfter))
	}
	return cert, checkDates(cert.NotBefore, cert, time.Now())
}

// ReadPEM reads a PEM file however an editor saved it, and drops the indentation
// that a pasted block often gains.
func ReadPEM(path string) ([]byte, error) {
	text, err := textfile.Read(path)
	var clean []byte
	for line := range bytes.Lines(text) {
		clean = append(append(clean, bytes.TrimSpace(line)...), '\n')
	}
	return clean, err
}

func readCertificate(path string) (*x509.Certificate, error) {
	text, err := ReadPEM(path)
	if err != nil {
		return nil, err
	}
	cert, err := parseCertificate(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return cert, nil
}

func parseCertificate(text []byte) (*x509.Certificate, error) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			return x509.ParseCertificate(block.Bytes)
		}
	}
	return nil, errors.New("expected a whole PEM block that begins with -----BEGIN CERTIFICATE-----")
}

func certificatePEM(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}
