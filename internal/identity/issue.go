package identity

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net/url"
	"time"
)

// backdate covers a clock that is behind, even by a wrong time zone.
const backdate = 24 * time.Hour

// Credential is what a principal needs to take part, in PEM.
type Credential struct {
	CA   []byte `json:"ca"`
	Cert []byte `json:"cert"`
	Key  []byte `json:"key"`
}

// Principal checks that the credential's parts belong together, and returns
// whose it is.
func (c Credential) Principal() (Principal, error) {
	ca, err := parseCertificate(c.CA)
	if err != nil {
		return Principal{}, fmt.Errorf("CA certificate: %w", err)
	}
	pair, err := tls.X509KeyPair(c.Cert, c.Key)
	if err != nil {
		return Principal{}, err
	}
	cert, err := x509.ParseCertificate(pair.Certificate[0])
	if err != nil {
		return Principal{}, err
	}
	return issuedBy(ca, cert)
}

// Issue makes a new key and certificate for p, as a principal of this cluster.
func (k *Keys) Issue(p Principal, lifetime time.Duration) (Credential, error) {
	if p.Cluster, p.Epoch = k.Cluster, 0; p.Kind == Coordinator {
		p.Epoch = k.Epoch
	}
	if err := p.check(); err != nil {
		return Credential{}, err
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return Credential{}, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return Credential{}, err
	}
	der, err := k.sign(p, key.Public(), time.Now(), lifetime)
	if err != nil {
		return Credential{}, err
	}
	return Credential{
		CA:   certificatePEM(k.ca.Raw),
		Cert: certificatePEM(der),
		Key:  pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}),
	}, nil
}

// Renew makes a certificate for the same principal and key as cert, which this
// cluster must have issued and which may have expired. Whether its holder
// still deserves one is for the caller to decide.
func (k *Keys) Renew(cert *x509.Certificate, lifetime time.Duration) (der []byte, err error) {
	p, err := issuedBy(k.ca, cert)
	if err != nil {
		return nil, fmt.Errorf("renew the certificate of %.80q: %w", cert.Subject.CommonName, err)
	}
	return k.sign(p, cert.PublicKey, time.Now(), lifetime)
}

// RenewFile renews the certificate in a PEM file, in place.
func (k *Keys) RenewFile(path string, lifetime time.Duration) (*x509.Certificate, error) {
	old, err := readCertificate(path)
	if err != nil {
		return nil, err
	}
	der, err := k.Renew(old, lifetime)
	if err == nil {
		err = saveCertificate(path, der)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return x509.ParseCertificate(der)
}

// RenewalDue reports whether a third of the certificate's lifetime or less is
// left. The backdated part does not count as lifetime.
func RenewalDue(cert *x509.Certificate, now time.Time) bool {
	lifetime := max(cert.NotAfter.Sub(cert.NotBefore)-backdate, 0)
	return cert.NotAfter.Sub(now) <= lifetime/3
}

func (k *Keys) sign(p Principal, key crypto.PublicKey, now time.Time, lifetime time.Duration) ([]byte, error) {
	if lifetime <= 0 {
		return nil, fmt.Errorf("certificate for %s: expected a lifetime above zero, found %s", p, lifetime)
	}
	template := &x509.Certificate{
		Subject:               pkix.Name{Organization: []string{"holdfast"}, OrganizationalUnit: []string{string(p.Kind)}, CommonName: p.Name},
		URIs:                  []*url.URL{p.uri()},
		NotBefore:             now.Add(-backdate),
		NotAfter:              now.Add(min(lifetime, k.ca.NotAfter.Sub(now))),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
		BasicConstraintsValid: true,
	}
	if p.Kind != Client {
		template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	}
	der, err := x509.CreateCertificate(rand.Reader, template, k.ca, key, k.caKey)
	if err != nil {
		return nil, fmt.Errorf("certificate for %s: %w", p, err)
	}
	return der, nil
}
