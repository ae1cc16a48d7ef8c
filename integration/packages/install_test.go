//go:build linux && packages

package packages

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/integration/containers/engine"
	"github.com/holdfast/holdfast/internal/api"
)

const module = "github.com/holdfast/holdfast"

// localOrigin is an environment in which git takes this checkout for the
// project's URL, and can reach no other.
func localOrigin(t *testing.T) []string {
	return append(os.Environ(), "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://"+engine.Root(t)+".insteadOf", "GIT_CONFIG_VALUE_0=https://"+module)
}

type build struct{ Version, Commit string }

func TestGoInstall(t *testing.T) {
	t.Parallel()
	commit, dir := engine.Run(t, "git", "rev-parse", "HEAD"), t.TempDir()
	install := exec.Command("go", "install", module+"/cmd/holdfast@"+commit, module+"/cmd/holdfast-s3@"+commit)
	install.Dir = dir
	install.Env = append(localOrigin(t), "GOBIN="+dir, "GONOPROXY="+filepath.Dir(module), "GOSUMDB=off",
		// The real module cache is a source, but is not left with a copy of every commit.
		"GOMODCACHE="+t.TempDir(),
		"GOPROXY=file://"+engine.Run(t, "go", "env", "GOMODCACHE")+"/cache/download,"+engine.Run(t, "go", "env", "GOPROXY"),
		// With these it shares compiled dependencies with packaging/build.
		"GOFLAGS=-trimpath -modcacherw "+os.Getenv("GOFLAGS"), "CGO_ENABLED=0")
	engine.Compile(t, install)

	got := decode[build](t, engine.Run(t, filepath.Join(dir, "holdfast"), "version", "--json"))
	if tags := engine.Run(t, "git", "tag", "--points-at", commit); !strings.HasSuffix(got.Version, commit[:12]) && !strings.Contains(tags, got.Version) {
		t.Errorf("version %q does not name commit %s", got.Version, commit)
	}
	if strings.HasSuffix(got.Version, commit[:12]) && got.Commit != commit[:12] {
		t.Errorf("version %q is said to be of commit %q", got.Version, got.Commit)
	}
	contains(t, engine.Run(t, filepath.Join(dir, "holdfast-s3"), "--help"), "--listen")
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return value
}

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%.4000s", want, text)
		}
	}
}

// checkAudit reads the JSON of a round that should have passed so many bytes or more.
func checkAudit(t *testing.T, text string, least int) {
	t.Helper()
	if r := decode[api.Report](t, text); !r.Clean() || r.BytesChecked < int64(least) {
		t.Errorf("expected a clean audit of at least %d bytes, found %s", least, text)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
