package s3

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"encoding/xml"
	"fmt"
	"io"
	mathrand "math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/holdfast/holdfast/client"
	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
)

const mib = 1 << 20

// shared is the cluster of every test that does it no harm.
var shared struct {
	once    sync.Once
	dir     string
	cluster *local.Cluster
	err     error
}

func TestMain(m *testing.M) {
	m.Run()
	if shared.cluster != nil {
		shared.cluster.Close()
	}
	os.RemoveAll(shared.dir)
}

// site is a gateway, an admin's key and an empty bucket, for one test.
type site struct {
	t       testing.TB
	cluster *local.Cluster
	gateway *Gateway
	native  *client.Client
	http    *http.Client
	key     api.AccessKey
	bucket  string
}

func newSite(t *testing.T) site { return newSiteWith(t, Options{}) }

func newSiteWith(t *testing.T, opts Options) site {
	t.Parallel()
	return siteOn(t, sharedCluster(t), opts)
}

func sharedCluster(t testing.TB) *local.Cluster {
	shared.once.Do(func() {
		ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
		defer cancel()
		if shared.dir, shared.err = os.MkdirTemp("", "s3-test-"); shared.err == nil {
			shared.cluster, shared.err = local.Start(ctx, filepath.Join(shared.dir, "cluster"), local.Options{Coordinators: 1, Nodes: 6})
		}
	})
	check(t, shared.err)
	return shared.cluster
}

func siteOn(t testing.TB, cluster *local.Cluster, opts Options) site {
	s := site{t: t, cluster: cluster}
	s.native = must(client.Open(cluster.ClientConfig()))
	t.Cleanup(func() { s.native.Close() })
	s = s.withGateway(opts).as("admin")
	s.bucket = s.newBucket()
	return s
}

func (s site) withGateway(opts Options) site {
	opts.Listen = "127.0.0.1:0"
	if opts.Patience == 0 {
		opts.Patience = time.Minute // a loaded machine is not an election
	}
	gateway := must(Start(must(clusterconfig.LoadClient(s.cluster.ClientConfig())), opts))
	transport := &http.Transport{DisableCompression: true, ExpectContinueTimeout: time.Minute, MaxIdleConnsPerHost: 16}
	if opts.Cert != "" {
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(must(os.ReadFile(opts.Cert)))
	}
	s.t.Cleanup(func() {
		transport.CloseIdleConnections()
		check(s.t, gateway.Close())
	})
	s.gateway, s.http = gateway, &http.Client{Transport: transport}
	return s
}

// as returns the site with a new key.
func (s site) as(role string, buckets ...string) site {
	s.key = must(link.Call(s.t.Context(), s.cluster.Conn(), api.AddKey, api.AccessKey{Name: rand.Text(), Role: role, Buckets: buckets}))
	return s
}

func (s site) newBucket() string {
	name := "b" + strings.ToLower(rand.Text())
	check(s.t, s.native.CreateBucket(s.t.Context(), name))
	return name
}

func (s site) address() string {
	_, address, _ := strings.Cut(s.gateway.URL(), "://")
	return address
}

func (s site) minio(trailers bool) minio.Core {
	return *must(minio.NewCore(s.address(), &minio.Options{
		Creds: credentials.NewStaticV4(s.key.AccessKey, s.key.SecretKey, ""), Secure: strings.HasPrefix(s.gateway.URL(), "https"),
		Transport: s.http.Transport, TrailingHeaders: trailers, MaxRetries: 1,
	}))
}

// request makes an unsigned one. A path that starts with "~" is in the site's
// bucket, and fields come as "Name: value".
func (s site) request(method, path string, body []byte, fields ...string) *http.Request {
	if rest, ok := strings.CutPrefix(path, "~"); ok {
		path = "/" + s.bucket + rest
	}
	req := must(http.NewRequestWithContext(s.t.Context(), method, s.gateway.URL()+path, bytes.NewReader(body)))
	for _, field := range fields {
		name, value, _ := strings.Cut(field, ": ")
		req.Header.Add(name, value)
	}
	if req.Header.Get("X-Amz-Content-Sha256") == "" {
		req.Header.Set("X-Amz-Content-Sha256", fmt.Sprintf("%x", sha256.Sum256(body)))
	}
	return req
}

func (s site) sign(req *http.Request) *http.Request {
	return signer.SignV4(*req, s.key.AccessKey, s.key.SecretKey, "", "us-east-1")
}

// do sends a signed request, given as "METHOD PATH".
func (s site) do(line, body string, fields ...string) reply {
	s.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	return s.send(s.sign(s.request(method, path, []byte(body), fields...)))
}

func (s site) send(req *http.Request) reply {
	s.t.Helper()
	resp, err := s.http.Do(req)
	check(s.t, err)
	defer resp.Body.Close()
	return reply{s.t, req.Method + " " + req.URL.RequestURI(), resp.StatusCode, resp.Header, string(must(io.ReadAll(resp.Body)))}
}

// put stores content natively.
func (s site) put(key, content string) client.Object {
	return must(s.native.Put(s.t.Context(), s.bucket+"/"+key, strings.NewReader(content), client.PutOptions{}))
}

// holds reads an object natively.
func (s site) holds(key, content string) {
	s.t.Helper()
	reader, err := s.native.Get(s.t.Context(), s.bucket+"/"+key, client.GetOptions{})
	check(s.t, err)
	defer reader.Close()
	if got := string(must(io.ReadAll(reader))); got != content {
		s.t.Fatalf("%s holds %d bytes, %.40q; want %d, %.40q", key, len(got), got, len(content), content)
	}
}

type reply struct {
	t      testing.TB
	asked  string
	status int
	header http.Header
	body   string
}

func (r reply) code() string { return r.element("Code") }

// element returns the text of the first XML element with that name.
func (r reply) element(name string) (text string) {
	for decoder := xml.NewDecoder(strings.NewReader(r.body)); ; {
		token, err := decoder.Token()
		if err != nil {
			return ""
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == name {
			check(r.t, decoder.DecodeElement(&text, &start))
			return text
		}
	}
}

// is demands a status, and then error codes or "Name: value" fields.
func (r reply) is(status int, more ...string) reply {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("%.200s: status %d, want %d: %.600s", r.asked, r.status, status, r.body)
	}
	for _, want := range more {
		got := r.code()
		if name, _, ok := strings.Cut(want, ": "); ok {
			got = name + ": " + r.header.Get(name)
		}
		if got != want {
			r.t.Fatalf("%.200s: got %q, want %q: %.600s", r.asked, got, want, r.body)
		}
	}
	return r
}

func (r reply) says(body string) {
	r.t.Helper()
	if r.body != body {
		r.t.Fatalf("%.200s: %d bytes, %.80q; want %d, %.80q", r.asked, len(r.body), r.body, len(body), body)
	}
}

func noise(size int) string {
	b := make([]byte, size)
	_, _ = mathrand.NewChaCha8([32]byte{byte(size), byte(size >> 8), byte(size >> 16)}).Read(b)
	return string(b)
}

func md5Tag(content string) string {
	sum := md5.Sum([]byte(content))
	return `"` + hex.EncodeToString(sum[:]) + `"`
}

// withTLS returns options with a new certificate for 127.0.0.1.
func withTLS(t *testing.T) Options {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	template.Subject.CommonName = "gateway"
	opts := Options{Cert: filepath.Join(t.TempDir(), "cert.pem"), Key: filepath.Join(t.TempDir(), "key.pem")}
	cert := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	check(t, os.WriteFile(opts.Cert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), 0o600))
	check(t, os.WriteFile(opts.Key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}), 0o600))
	return opts
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting until %s", what)
		}
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
