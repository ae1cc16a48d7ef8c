//go:build linux && (containers || packages)

// Package engine gives a test its own containers, networks, volumes and images
// on the local Docker engine. They are removed when the test ends, even if its
// process is killed. Nothing is pulled.
package engine

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// reaper waits for its input to close, which happens however the test ends.
const reaper = `read -r _
for label in "holdfast.test=$0" "com.docker.compose.project=$0"; do
	docker ps -aq --filter "label=$label" | xargs -r docker rm -fv || status=1
	docker network ls -q --filter "label=$label" | xargs -r docker network rm || status=1
	docker volume ls -q --filter "label=$label" | xargs -r docker volume rm || status=1
done >/dev/null
docker images -q "$0" | grep -q . && { docker rmi "$0" >/dev/null || status=1; }
exit ${status:-0}`

// Scope owns all that carries its label, the compose project of its Name, and
// the image of that name.
type Scope struct {
	Name string
	t    testing.TB
}

// New returns a scope that lasts as long as t.
func New(t testing.TB) *Scope {
	t.Helper()
	Need(t, "docker")
	Run(t, "docker", "version")
	s := &Scope{"holdfast-test-" + strings.ToLower(rand.Text()[:8]), t}
	var complaints bytes.Buffer
	cmd := exec.Command("sh", "-c", reaper, s.Name)
	cmd.Stderr = &complaints
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // out of reach of Ctrl-C
	lifeline, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		lifeline.Close()
		if err := cmd.Wait(); err != nil {
			t.Errorf("removing %s: %v\n%s", s.Name, err, &complaints)
		}
	})
	return s
}

func (s *Scope) label() string { return "--label=holdfast.test=" + s.Name }

// Network makes the scope's network, which has no route out, and returns its
// addresses.
func (s *Scope) Network() netip.Prefix {
	s.t.Helper()
	// Docker picks a subnet that is free, but gives out fixed addresses only in
	// one that it was told to use.
	Run(s.t, "docker", "network", "create", "--internal", s.label(), s.Name)
	subnet := Run(s.t, "docker", "network", "inspect", "--format={{(index .IPAM.Config 0).Subnet}}", s.Name)
	Run(s.t, "docker", "network", "rm", s.Name)
	Run(s.t, "docker", "network", "create", "--internal", s.label(), "--subnet="+subnet, s.Name)
	return netip.MustParsePrefix(subnet)
}

// Container is the full name of one of the scope's containers.
func (s *Scope) Container(name string) string { return s.Name + "-" + name }

// Start runs a container on the scope's network. args are those of "docker run".
func (s *Scope) Start(t testing.TB, name string, args ...string) {
	t.Helper()
	Run(t, "docker", append([]string{"run", "--detach", "--pull=never", s.label(), "--network=" + s.Name, "--name=" + s.Container(name)}, args...)...)
}

// Root is the checkout's folder.
func Root(t testing.TB) string { return filepath.Dir(Run(t, "go", "env", "GOMOD")) }

// Build runs packaging/build for this machine, and returns its output folder.
// An image gets the scope's name.
func (s *Scope) Build(products ...string) string {
	s.t.Helper()
	out := s.t.TempDir()
	Compile(s.t, exec.Command(filepath.Join(Root(s.t), "packaging", "build"), append([]string{"--local", "--out", out, "--tag", s.Name}, products...)...))
	return out
}

// Compile is Must for a command that builds the programs as they are shipped.
// Such commands take turns, across processes too: side by side, each would
// compile every dependency, and in turn all but the first find them in Go's cache.
func Compile(t testing.TB, cmd *exec.Cmd) {
	t.Helper()
	lock, err := os.Open(filepath.Join(Root(t), "packaging", "build"))
	if err != nil {
		t.Fatal(err)
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	Must(t, cmd)
}

// Need fails the test unless the programs are installed. Whoever chose the
// build tag wants these tests run, not skipped.
func Need(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			t.Fatalf("this test needs %s: %v", program, err)
		}
	}
}

// Run returns what a program printed, trimmed, and fails the test if it fails.
func Run(t testing.TB, program string, args ...string) string {
	t.Helper()
	return Must(t, exec.Command(program, args...))
}

// Must is Run for a prepared command.
func Must(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	out, err := Output(cmd)
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(out)
}

// Output returns a command's standard output. An error has all that it printed.
func Output(cmd *exec.Cmd) (string, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%.8000s%.8000s", strings.Join(cmd.Args, " "), err, out, &stderr)
	}
	return string(out), err
}

// Await calls check until it returns nil. It is patient enough for a machine
// that is overloaded.
func Await(t testing.TB, what string, check func(context.Context) error) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(200 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		err := check(ctx)
		cancel()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("waiting for %s: %v", what, err)
		}
	}
}
