//go:build linux && packages

package packages

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"

	"github.com/holdfast/holdfast/integration/containers/engine"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/local/site"
)

func TestCompose(t *testing.T) {
	t.Parallel()
	scope := engine.New(t)
	scope.Build("image")
	program := []string{"docker", "compose"}
	if exec.Command("docker", "compose", "version").Run() != nil {
		engine.Need(t, "docker-compose")
		program = []string{"docker-compose"}
	}
	dir := filepath.Join(engine.Root(t), "cluster-config", "compose")
	compose := func(args ...string) *exec.Cmd {
		cmd := exec.Command(program[0], slices.Concat(program[1:], args)...)
		cmd.Dir = dir
		cmd.Env = append(os.Environ(), "COMPOSE_PROJECT_NAME="+scope.Name, "HOLDFAST_IMAGE="+scope.Name, "HOLDFAST_S3_PORT=", "COMPOSE_HTTP_TIMEOUT=240")
		return cmd
	}
	holdfast := func(args ...string) *exec.Cmd {
		return compose(append([]string{"exec", "-T", "s3", "holdfast"}, args...)...)
	}
	awaitMembers := func() {
		engine.Await(t, "every member", func(context.Context) error {
			out, err := engine.Output(holdfast("status", "--json"))
			if err != nil {
				return err
			}
			return site.InState(api.Alive, strings.Fields("c1 c2 c3 n1 n2 n3 n4 n5 n6 n7 n8")...)(decode[api.ClusterStatus](t, out))
		})
	}
	t.Cleanup(func() {
		if t.Failed() {
			log, _ := compose("logs", "--tail=15", "init", "c1", "n1", "s3").CombinedOutput() // its complaint is the log then
			t.Logf("%s", log)
		}
	})

	// As a user would, this writes at once, without waiting for the members.
	engine.Must(t, compose("up", "-d"))
	content := strings.Repeat(rand.Text(), 50_000)
	put := holdfast("put", "-", "docs/file")
	put.Stdin = strings.NewReader(content)
	engine.Must(t, put)
	awaitMembers()
	checkAudit(t, engine.Must(t, holdfast("audit", "--json")), len(content))
	key := decode[api.AccessKey](t, engine.Must(t, holdfast("keys", "add", "me", "--role", "read", "--json")))

	// New containers, perhaps at new addresses, on the old volumes.
	engine.Must(t, compose("down"))
	engine.Must(t, compose("up", "-d"))
	awaitMembers()
	checkAudit(t, engine.Must(t, holdfast("audit", "--json")), len(content))

	published := engine.Run(t, "docker", "ps", "--filter=label=com.docker.compose.project="+scope.Name, "--format={{.Ports}}")
	address, ok := strings.CutSuffix(published, "->9000/tcp")
	if !ok || !strings.HasPrefix(address, "127.0.0.1:") || strings.ContainsAny(address, ",\n") {
		t.Fatalf("expected only the gateway's port, on loopback; found %q", published)
	}
	if got := getFromS3(t, fmt.Sprintf("http://%s/docs/file", address), key); got != content {
		t.Errorf("the gateway gave %d bytes that are not the file: %.300s", len(got), got)
	}
}

func getFromS3(t *testing.T, url string, key api.AccessKey) string {
	const payload = "UNSIGNED-PAYLOAD"
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	check(t, err)
	req.Header.Set("X-Amz-Content-Sha256", payload)
	credentials := aws.Credentials{AccessKeyID: key.AccessKey, SecretAccessKey: key.SecretKey}
	check(t, v4.NewSigner().SignHTTP(t.Context(), credentials, req, payload, "s3", "us-east-1", time.Now()))
	resp, err := (&http.Client{Timeout: time.Minute}).Do(req)
	check(t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	check(t, err)
	return string(body)
}
