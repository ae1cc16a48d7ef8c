package identity

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func save(t *testing.T, c Credential) (ca, cert, key string) {
	dir := t.TempDir()
	write := func(name string, data []byte) string {
		path := filepath.Join(dir, name)
		return must(path, os.WriteFile(path, data, 0o600))
	}
	return write("ca.pem", c.CA), write("cert.pem", c.Cert), write("key.pem", c.Key)
}

func member(t *testing.T, k *Keys, kind Kind, name string) *Identity {
	return must(Load(save(t, must(k.Issue(Principal{Kind: kind, Name: name}, time.Hour)))))
}

// issuedAt returns an identity whose hour of life began at that time.
func issuedAt(t *testing.T, k *Keys, name string, when time.Time) *Identity {
	p := Principal{Cluster: k.Cluster, Kind: Node, Name: name}
	c := must(k.Issue(p, time.Hour))
	c.Cert = certificatePEM(must(k.sign(p, must(parseCertificate(c.Cert)).PublicKey, when, time.Hour)))
	return must(Load(save(t, c)))
}

type side struct {
	state tls.ConnectionState
	err   error
}

func handshake(server, client *tls.Config) (s, c side) {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	defer l.Close()
	dialled := tls.Client(must(net.Dial("tcp", l.Addr().String())), client)
	defer dialled.Close()
	accepted := tls.Server(must(l.Accept()), server)
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer accepted.Close()
		s.err = accepted.Handshake()
		s.state = accepted.ConnectionState()
	}()
	if c.err = dialled.Handshake(); c.err != nil {
		dialled.Close()
	}
	c.state = dialled.ConnectionState()
	<-done
	return s, c
}

func TestEachEndLearnsWhoTheOtherIs(t *testing.T) {
	k := must(NewKeys())
	want := Principal{Cluster: k.Cluster, Kind: Client, Name: "app", Role: Write, Buckets: []string{"b&role=admin", "a"}}
	app, c1 := must(Load(save(t, must(k.Issue(want, time.Hour))))), member(t, k, Coordinator, "c1")
	s, c := handshake(c1.ServerTLS(Client), app.ClientTLS(Coordinator, ""))
	if s.err != nil || c.err != nil {
		t.Fatal(s.err, c.err)
	}
	if got := must(Peer(&s.state)); !reflect.DeepEqual(got, want) {
		t.Errorf("the server saw %#v", got)
	}
	if got := must(Peer(&c.state)); !reflect.DeepEqual(got, c1.Principal()) {
		t.Errorf("the client saw %#v", got)
	}
	_, err := Peer(nil)
	wantError(t, err, "no certificate")
}

func TestACertificateIsValidFromTheStartOfItsCA(t *testing.T) {
	k := must(NewKeys())
	c1, early := member(t, k, Coordinator, "c1"), issuedAt(t, k, "n1", time.Now().AddDate(10, 0, 0))
	if s, c := handshake(c1.ServerTLS(Node), early.ClientTLS(Coordinator, "c1")); s.err != nil || c.err != nil {
		t.Errorf("one that was signed while the clock was ahead: %v, %v", s.err, c.err)
	}
	c1.ca.NotBefore = time.Now().Add(time.Hour) // as if this clock were far behind
	s, _ := handshake(c1.ServerTLS(Node), early.ClientTLS(Coordinator, "c1"))
	wantError(t, s.err, "this machine's clock says")
}

func TestHandshakesThatMustFail(t *testing.T) {
	k, other := must(NewKeys()), must(NewKeys())
	c1, n1, stranger := member(t, k, Coordinator, "c1"), member(t, k, Node, "n1"), member(t, other, Node, "n1")
	expired := issuedAt(t, k, "old", time.Now().Add(-2*time.Hour))
	// The right cluster id under another CA's signature.
	other.Cluster = k.Cluster
	c := must(other.Issue(Principal{Kind: Node, Name: "n1"}, time.Hour))
	forged := must(tls.X509KeyPair(c.Cert, c.Key))
	showing := func(cert *tls.Certificate) *tls.Config {
		config := n1.ClientTLS(Coordinator, "c1")
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return cert, nil }
		return config
	}
	old := n1.ClientTLS(Coordinator, "c1")
	old.MinVersion, old.MaxVersion = tls.VersionTLS12, tls.VersionTLS12
	for want, client := range map[string]*tls.Config{
		"another cluster":       showing(stranger.current.Load()),
		"CA did not sign":       showing(&forged),
		"node old: it expired":  showing(expired.current.Load()),
		"didn't provide":        showing(new(tls.Certificate)),
		"unsupported versions":  old,
		"admits no coordinator": c1.ClientTLS(Coordinator, "c1"),
	} {
		s, _ := handshake(c1.ServerTLS(Node, Client), client)
		wantError(t, s.err, want)
	}
	for want, ends := range map[string][2]*tls.Config{
		"expected node n2, but the peer has the certificate of node n1": {n1.ServerTLS(Coordinator), c1.ClientTLS(Node, "n2")},
		"expected coordinator n1": {n1.ServerTLS(Coordinator), c1.ClientTLS(Coordinator, "n1")},
		"expected a coordinator":  {n1.ServerTLS(Coordinator), c1.ClientTLS(Coordinator, "")},
		"another cluster":         {stranger.ServerTLS(Coordinator), c1.ClientTLS(Node, "n1")},
		"CA did not sign":         {{Certificates: []tls.Certificate{forged}}, c1.ClientTLS(Node, "n1")},
		"node old: it expired":    {expired.ServerTLS(Coordinator), c1.ClientTLS(Node, "old")},
		"cert.pem: it expired":    {c1.ServerTLS(Node), expired.ClientTLS(Coordinator, "c1")},
	} {
		_, c := handshake(ends[0], ends[1])
		wantError(t, c.err, want)
	}
}

func TestRenewal(t *testing.T) {
	k := must(NewKeys())
	c1, n1 := member(t, k, Coordinator, "c1"), issuedAt(t, k, "n1", time.Now().Add(-2*time.Hour))
	server, client := n1.ServerTLS(Coordinator), c1.ClientTLS(Node, "n1")
	der := must(k.Renew(n1.Certificate(), 2*time.Hour))
	for range 2 {
		if err := n1.Replace(der); err != nil {
			t.Fatal(err)
		}
	}
	if _, c := handshake(server, client); c.err != nil || !bytes.Equal(c.state.PeerCertificates[0].Raw, der) {
		t.Errorf("an older config does not show the renewal: %v", c.err)
	}
	admin := Principal{Cluster: k.Cluster, Kind: Client, Name: "n1", Role: Admin}
	stranger := member(t, must(NewKeys()), Node, "n1").Certificate()
	for want, bad := range map[string][]byte{
		"no later":        must(k.Renew(n1.Certificate(), time.Hour)),
		"another key":     must(k.Renew(member(t, k, Node, "n1").Certificate(), 3*time.Hour)),
		"it names":        must(k.sign(admin, n1.Certificate().PublicKey, time.Now(), 3*time.Hour)),
		"another cluster": stranger.Raw,
		"malformed":       der[:50],
	} {
		wantError(t, n1.Replace(bad), want)
	}
	if !bytes.Equal(must(readCertificate(n1.certFile)).Raw, der) {
		t.Error("the file does not hold the renewal")
	}
	_, err := k.Renew(stranger, time.Hour)
	wantError(t, err, "another cluster")
}

func TestRenewalIsDueInTheLastThird(t *testing.T) {
	cert := member(t, must(NewKeys()), Node, "n1").Certificate()
	for left, want := range map[int]bool{60: false, 21: false, 20: true, -1: true} {
		if RenewalDue(cert, cert.NotAfter.Add(-time.Duration(left)*time.Minute)) != want {
			t.Errorf("with %d of 60 minutes left, want %v", left, want)
		}
	}
}

func windows(text []byte) []byte {
	out := []byte{0xff, 0xfe}
	for _, b := range bytes.ReplaceAll(text, []byte("\n"), []byte(" \r\n  ")) {
		out = append(out, b, 0)
	}
	return out
}

func TestLoad(t *testing.T) {
	k, p := must(NewKeys()), Principal{Kind: Node, Name: "n1"}
	c, other := must(k.Issue(p, time.Hour)), must(must(NewKeys()).Issue(p, time.Hour))
	if _, err := Load(save(t, Credential{windows(c.CA), windows(c.Cert), windows(c.Key)})); err != nil {
		t.Error(err)
	}
	for want, bad := range map[string]Credential{
		"key.pem is not the private key": {c.CA, c.Cert, other.Key},
		"another cluster":                {other.CA, c.Cert, c.Key},
		"ca.pem is not a CA":             {c.Cert, c.Cert, c.Key},
		"cert.pem: expected a whole PEM": {c.CA, c.Cert[:100], c.Key},
	} {
		_, err := Load(save(t, bad))
		wantError(t, err, want)
	}
}

func TestIssueRefuses(t *testing.T) {
	k := must(NewKeys())
	for _, p := range []Principal{
		{Kind: Node}, {Kind: Node, Name: ".."}, {Kind: Node, Name: "a/b"}, {Kind: Node, Name: strings.Repeat("a", 64)},
		{Kind: "root", Name: "a"}, {Kind: Node, Name: "a", Role: Admin}, {Kind: Client, Name: "a"},
		{Kind: Client, Name: "a", Role: Read, Buckets: []string{""}},
	} {
		if _, err := k.Issue(p, time.Hour); err == nil {
			t.Errorf("issued to %#v", p)
		}
	}
}

func TestRoles(t *testing.T) {
	roles := []Role{"", Read, Write, Admin}
	for i, have := range roles {
		for j, need := range roles {
			if have.Allows(need) != (j > 0 && i >= j) {
				t.Errorf("%q.Allows(%q) is wrong", have, need)
			}
		}
	}
}

func TestKeysFile(t *testing.T) {
	k := must(NewKeys())
	text := k.Encode()
	back := must(ParseKeys(windows(text)))
	if !bytes.Equal(back.Encode(), text) || !bytes.Equal(back.Master, k.Master) {
		t.Error("the keys changed on the way")
	}
	if _, err := back.Renew(member(t, k, Node, "n1").Certificate(), time.Hour); err != nil {
		t.Error(err)
	}
	for i := len(keysHeader); i < len(text)-1; i++ {
		damaged := bytes.Clone(text)
		damaged[i] ^= 4
		if _, err := ParseKeys(damaged); err == nil {
			t.Errorf("damage at byte %d went unnoticed", i)
		}
		if _, err := ParseKeys(text[:i]); err == nil {
			t.Errorf("a cut at byte %d went unnoticed", i)
		}
	}
	_, err := ParseKeys([]byte("holdfast-keys 2\n"))
	wantError(t, err, "format 2")
}

func FuzzParseKeys(f *testing.F) {
	f.Add(must(NewKeys()).Encode())
	f.Add([]byte("holdfast-keys 1\n" + checksumLine("holdfast-keys 1\n")))
	f.Fuzz(func(t *testing.T, data []byte) {
		if k, err := ParseKeys(data); err == nil && !bytes.Equal(must(ParseKeys(k.Encode())).Master, k.Master) {
			t.Error("the master key changed on the way")
		}
	})
}

func FuzzPrincipal(f *testing.F) {
	for _, s := range []string{"v1/node/n1", "v1/client/a?role=read&bucket=b", "v2/node/n1", "v1/client/a?role=read&prefix=x"} {
		f.Add("holdfast://c/" + s)
	}
	read := func(u *url.URL) (Principal, error) { return principalOf(&x509.Certificate{URIs: []*url.URL{u}}) }
	f.Fuzz(func(t *testing.T, s string) {
		u, err := url.Parse(s)
		if err != nil {
			return
		}
		if p, err := read(u); err == nil && (!reflect.DeepEqual(must(read(p.uri())), p) || u.Query().Has("prefix") || !strings.Contains(u.Path, "v1/")) {
			t.Errorf("%s was read as %#v", s, p)
		}
	})
}
