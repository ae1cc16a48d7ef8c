package command

import (
	"context"
	"encoding/json"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

func TestMistakes(t *testing.T) {
	t.Setenv("HOLDFAST_CONFIG", "")
	for _, c := range []struct {
		args   string
		status int
		says   string
	}{
		{"", 2, "--config"},
		{"serve", 2, `"serve"`},
		{"--nonsense", 2, "--nonsense"},
		{"--dev --config x", 2, "no --config"},
		{"--config x --dir y", 2, "--dev"},
		{"--config x --listen 9000", 2, "HOST:PORT"},
		{"--config x --tls-key y", 2, "--tls-cert"},
		{"--config absent.toml", 1, "absent.toml"},
	} {
		var stdout, stderr strings.Builder
		if status := Run(t.Context(), strings.Fields(c.args), &stdout, &stderr); status != c.status || stdout.Len() > 0 || !strings.Contains(stderr.String(), c.says) {
			t.Errorf("%q: status %d, output %q, error %q", c.args, status, &stdout, &stderr)
		}
	}
}

// withDev runs "--dev" in dir for as long as use takes.
func withDev(t *testing.T, dir string, use func(*minio.Client) error) (info ready) {
	ctx, interrupt := context.WithCancel(t.Context())
	stdout, w := io.Pipe()
	status := make(chan int)
	go func() {
		code := Run(ctx, []string{"--dev", "--dir", dir, "--listen", "127.0.0.1:0", "--json"}, w, t.Output())
		w.Close()
		status <- code
	}()
	defer func() {
		interrupt()
		_, _ = io.Copy(io.Discard, stdout)
		if code := <-status; code != 0 {
			t.Errorf("exit status %d", code)
		}
	}()
	if err := json.NewDecoder(stdout).Decode(&info); err != nil {
		t.Fatal(err)
	}
	client, err := minio.New(strings.TrimPrefix(info.Endpoint, "http://"), &minio.Options{Creds: credentials.NewStaticV4(info.AccessKey, info.SecretKey, "")})
	if err == nil {
		err = use(client)
	}
	if err != nil {
		t.Fatal(err)
	}
	return info
}

func TestDevKeepsItsFolder(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "cluster")
	first := withDev(t, dir, func(c *minio.Client) error { return c.MakeBucket(t.Context(), "photos", minio.MakeBucketOptions{}) })
	second := withDev(t, dir, func(c *minio.Client) error { return c.RemoveBucket(t.Context(), "photos") })
	if first.SecretKey != second.SecretKey || !strings.Contains(second.text(), "AWS_SECRET_ACCESS_KEY="+first.SecretKey) {
		t.Errorf("the first run printed %+v, and the second %+v", first, second)
	}
}

func TestOnlyTheGatewayLinksS3(t *testing.T) {
	t.Parallel()
	for binary, want := range map[string]bool{"holdfast": false, "holdfast-s3": true} {
		packages, err := exec.Command("go", "list", "-deps", "../../../cmd/"+binary).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, packages)
		}
		for _, module := range []string{"versity/versitygw", "gofiber/fiber", "aws/aws-sdk-go-v2"} {
			if got := strings.Contains(string(packages), module); got != want {
				t.Errorf("%s links %s: %t, want %t", binary, module, got, want)
			}
		}
	}
}
