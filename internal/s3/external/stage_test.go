//go:build external

// Package external tries the gateway with aws, rclone, s3cmd and restic, against
// real processes on loopback. Run it with "go test -tags external".
package external

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/harness"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
)

// stage is a cluster, a gateway of each scheme, a key, and files to store.
type stage struct {
	*testing.T
	cluster       *harness.Cluster
	plain, secure string // the endpoints
	cert          string
	key           api.AccessKey
	home, source  string
}

func newStage(t *testing.T) stage {
	s, bin := stage{T: t, home: t.TempDir()}, t.TempDir()
	for _, tool := range []string{"aws", "rclone", "s3cmd", "restic"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Fatalf("%v; on Debian: apt-get install awscli rclone s3cmd restic", err)
		}
	}
	s.output(exec.Command("go", "build", "-o", bin+string(filepath.Separator), "../../../cmd/holdfast", "../../../cmd/holdfast-s3"))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	var err error
	s.cluster, err = harness.Start(ctx, harness.Options{Binary: filepath.Join(bin, "holdfast")})
	s.check(err)
	t.Cleanup(func() { s.cluster.Close() })
	s.check(json.Unmarshal([]byte(s.holdfast("keys", "add", "tools", "--role", "admin", "--json")), &s.key))

	s.cert = filepath.Join(s.home, "gateway.pem")
	s.writeCertificate()
	s.plain = s.startGateway(bin)
	s.secure = s.startGateway(bin, "--tls-cert", s.cert, "--tls-key", s.cert+".key")

	s.source = filepath.Join(s.home, "source")
	for name, size := range map[string]int{"empty": 0, "large": 21 << 20, "dir/medium": 1500_000, "dir/a b+c%20&ü": 7, "dir/deep/er/x": 70_000} {
		s.write(name, size)
	}
	for i := range 40 {
		s.write(fmt.Sprint("many/", i), 100+i)
	}
	return s
}

// writeCertificate borrows the one for 127.0.0.1 that Go's test server has.
func (s stage) writeCertificate() {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	s.check(err)
	s.check(os.WriteFile(s.cert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	s.check(os.WriteFile(s.cert+".key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
}

func (s stage) startGateway(bin string, args ...string) string {
	cmd := exec.CommandContext(s.Context(), filepath.Join(bin, "holdfast-s3"), append(args, "--config", s.cluster.ClientConfig(), "--listen", "127.0.0.1:0", "--json")...)
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	s.check(err)
	s.check(cmd.Start())
	s.Cleanup(func() { _ = cmd.Wait() }) // the context has killed it
	var ready struct{ Endpoint string }
	s.check(json.NewDecoder(stdout).Decode(&ready))
	if !strings.Contains(ready.Endpoint, "://127.0.0.1:") {
		s.Fatalf("the endpoint is %q", ready.Endpoint)
	}
	return ready.Endpoint
}

func (s stage) write(name string, size int) {
	content, path := make([]byte, size), filepath.Join(s.source, name)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(size >> 8), byte(size >> 16)}).Read(content)
	s.check(os.MkdirAll(filepath.Dir(path), 0o700))
	s.check(os.WriteFile(path, content, 0o600))
}

// tool returns a way to run a client that inherits no setting but PATH, and has
// nowhere to go but endpoint.
func (s stage) tool(endpoint string, env []string, command ...string) func(args ...string) string {
	return func(args ...string) string {
		s.Helper()
		ctx, cancel := context.WithTimeout(s.Context(), 3*time.Minute)
		defer cancel()
		cmd := exec.CommandContext(ctx, command[0], slices.Concat(command[1:], args)...)
		cmd.Dir = s.home
		cmd.Env = append([]string{
			"PATH=" + os.Getenv("PATH"), "HOME=" + s.home, "LANG=C.UTF-8",
			"AWS_ACCESS_KEY_ID=" + s.key.AccessKey, "AWS_SECRET_ACCESS_KEY=" + s.key.SecretKey, "AWS_DEFAULT_REGION=us-east-1",
			"AWS_ENDPOINT_URL=" + endpoint, "AWS_EC2_METADATA_DISABLED=true", "AWS_EC2_METADATA_SERVICE_ENDPOINT=" + endpoint,
		}, env...)
		return s.output(cmd)
	}
}

func (s stage) holdfast(args ...string) string {
	s.Helper()
	return s.output(s.cluster.Command(s.Context(), args...))
}

func (s stage) output(cmd *exec.Cmd) string {
	s.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil {
		s.Fatalf("%s: %v\n%s%s", cmd, err, &stdout, &stderr)
	}
	return stdout.String()
}

// harm corrupts a data chunk of the bucket's largest object and kills the
// holder of another. At the test's end the node returns, and an audit must find
// no other chunk wrong. (A read may have had the first one repaired by then.)
func (s stage) harm(bucket string) {
	s.Helper()
	page, err := link.Call(s.Context(), s.cluster.Conn(), api.List, api.ListRequest{Bucket: bucket})
	s.check(err)
	largest := slices.MaxFunc(page.Objects, func(a, b api.Object) int { return int(a.Size - b.Size) })
	detail, err := link.Call(s.Context(), s.cluster.Conn(), api.Inspect, api.Name{Name: largest.Name})
	s.check(err)
	rotten, victim := detail.Stripes[0].Chunks[0], detail.Stripes[0].Chunks[1].Node
	s.check(s.cluster.FlipBit(rotten.Node, rotten.ID))
	s.check(s.cluster.Kill(victim))

	s.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
		defer cancel()
		s.check(s.cluster.Launch(victim))
		s.check(s.cluster.WaitReady(ctx))
		_, err := s.cluster.Await(ctx, site.InState(api.Alive, victim))
		s.check(err)
		report, err := s.cluster.Conn().Audit(ctx, bucket, nil)
		s.check(err)
		for _, finding := range report.Findings {
			if finding.Verdict == "wrong" && finding.Chunk != rotten.ID {
				s.Errorf("the audit blames an honest node: %+v", finding)
			}
		}
		if report.BytesChecked < largest.Size {
			s.Errorf("the audit checked only %d bytes", report.BytesChecked)
		}
	})
}

// sameAsSource demands that dir holds the source's files and no others.
func (s stage) sameAsSource(dir string) {
	s.Helper()
	if got, want := s.files(dir), s.files(s.source); !maps.Equal(got, want) {
		s.Fatalf("%s differs from the source:\n got %q\nwant %q", dir, slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

func (s stage) files(dir string) map[string]string {
	all := map[string]string{}
	s.check(fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(filepath.Join(dir, path))
		all[path] = string(content)
		return err
	}))
	return all
}

func (s stage) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}
