//go:build unix

package commands

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/harness"
	"github.com/holdfast/holdfast/internal/local/localtest"
	"github.com/holdfast/holdfast/internal/scaffold"
)

// user runs holdfast with a home of its own.
type user struct {
	t    *testing.T
	home string
	ctx  context.Context
}

func newUser(t *testing.T) user {
	t.Parallel()
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	return user{t, t.TempDir(), ctx}
}

func (u user) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(u.ctx, "holdfast", args...)
	cmd.Env = append(os.Environ(), "HOME="+u.home, "TMPDIR="+u.home, "XDG_CACHE_HOME=", configVariable+"=")
	cmd.Dir, cmd.Stderr = u.home, new(bytes.Buffer)
	return cmd
}

func (u user) must(err error) {
	u.t.Helper()
	if err != nil {
		u.t.Fatal(err)
	}
}

// expect waits for a command, and checks its exit status and standard error.
func (u user) expect(cmd *exec.Cmd, status int, said string) {
	u.t.Helper()
	if cmd.Process == nil {
		u.must(cmd.Start())
	}
	_ = cmd.Wait()
	if stderr := cmd.Stderr.(*bytes.Buffer).String(); cmd.ProcessState.ExitCode() != status || !strings.Contains(stderr, said) {
		u.t.Fatalf("%v: %v and %q, want status %d and %q", cmd.Args, cmd.ProcessState, stderr, status, said)
	}
}

// ready is what a command that runs until it is interrupted prints once it is ready.
type ready struct{ Dir, Dashboard, URL string }

func (u user) start(args ...string) (cmd *exec.Cmd, r ready) {
	u.t.Helper()
	cmd = u.command(append(args, "--json")...)
	out, err := cmd.StdoutPipe()
	u.must(err)
	u.must(cmd.Start())
	u.t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	if err := json.NewDecoder(out).Decode(&r); err != nil {
		u.expect(cmd, 0, "no failure")
	}
	return cmd, r
}

func (u user) dev(args ...string) (*exec.Cmd, ready) {
	u.t.Helper()
	return u.start(append([]string{"dev", "--coordinators=1", "--nodes=2", "--set=stripe.k=1", "--set=stripe.m=1"}, args...)...)
}

func TestDevIsFoundOnlyWhileItRuns(t *testing.T) {
	u := newUser(t)
	// The test holds the ports, or another could take them while the cluster is down.
	dev, _ := u.dev("--dir=kept", "--base-port="+strconv.Itoa(localtest.Ports(t, 3*scaffold.PortsPerMember)))
	u.expect(u.command("put", "-", "b/k"), 0, "")
	u.expect(u.command("ls", "--config=other.toml"), 1, "other.toml")

	temporary, r := u.dev()
	u.expect(u.command("ls"), 1, "several dev clusters")
	u.expect(u.command("doctor"), 1, "several dev clusters")
	u.must(temporary.Process.Signal(os.Interrupt))
	u.expect(temporary, 0, "")
	if _, err := os.Stat(r.Dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the temporary cluster is still there: %v", err)
	}

	u.must(dev.Process.Kill())
	u.expect(dev, -1, "")
	u.expect(u.command("ls"), 1, "no cluster is configured")
	u.dev("--dir=kept")
	u.expect(u.command("stat", "b/k"), 0, "")
}

func TestInterruptEndsBlockedTransfers(t *testing.T) {
	u := newUser(t)
	u.dev()
	for _, size := range []int{512 << 10, 3 << 20} { // within the client's first buffer, and past it
		for _, feederDies := range []bool{false, true} {
			put := u.command("put", "-", "b/half")
			in, err := put.StdinPipe()
			u.must(err)
			u.must(put.Start())
			_, err = in.Write(make([]byte, size)) // more than a pipe holds, so the put is under way
			u.must(err)
			u.must(put.Process.Signal(os.Interrupt))
			if feederDies {
				in.Close()
			}
			u.expect(put, 1, "interrupted")
			u.expect(u.command("stat", "b/half"), 1, "")
		}
	}

	put := u.command("put", "-", "b/k")
	put.Stdin = bytes.NewReader(make([]byte, 1<<20))
	u.expect(put, 0, "")
	fifo := filepath.Join(u.home, "fifo")
	u.must(syscall.Mkfifo(fifo, 0o600))
	get := u.command("get", "b/k", fifo)
	u.must(get.Start())
	unread, err := os.Open(fifo)
	u.must(err)
	defer unread.Close()
	u.must(get.Process.Signal(os.Interrupt))
	u.expect(get, 1, "interrupted")
}

func TestMembersAsProcesses(t *testing.T) {
	u := newUser(t)
	c, err := harness.Start(u.ctx, harness.Options{Binary: "holdfast", Coordinators: 1, Nodes: 1, Set: []string{"stripe.k=1", "stripe.m=0"}})
	u.must(err)
	defer c.Close()
	u.must(c.Terminate(u.ctx, "n1"))
	u.must(os.RemoveAll(filepath.Join(c.Dir(), "n1", "data")))
	u.must(c.Launch("n1"))
	if err := c.WaitReady(u.ctx); err == nil || !strings.Contains(err.Error(), "--new-disk") {
		t.Fatalf("a node with no disk: %v", err)
	}
	u.must(c.Launch("n1", "--new-disk", "--log-format=json"))
	u.must(c.WaitReady(u.ctx))

	before := c.Pid("c1")
	u.must(c.Pause("c1"))
	u.must(c.Restart(u.ctx, "c1"))
	u.must(c.WaitReady(u.ctx))
	if leader, err := c.Leader(u.ctx); leader != "c1" || c.Pid("c1") == before {
		t.Errorf("after a restart the leader is %q (%v), with pid %d, which was %d", leader, err, c.Pid("c1"), before)
	}
	u.must(c.Terminate(u.ctx, "n1"))
	lines := strings.Split(strings.TrimSpace(c.LogTail("n1")), "\n")
	if last := lines[len(lines)-1]; !json.Valid([]byte(last)) {
		t.Errorf("the log ends in %q, which is not JSON", last)
	}
}

func TestMemberEndsWithItsLifeline(t *testing.T) {
	u := newUser(t)
	c, err := harness.New(harness.Options{Binary: "holdfast"})
	u.must(err)
	defer c.Close()
	node := u.command("node", "--config", c.Config("n1"))
	node.Env = append(node.Env, harness.Lifeline+"=1")
	u.expect(node, 1, "")
	if stderr := node.Stderr.(*bytes.Buffer).String(); strings.Contains(stderr, "holdfast:") {
		t.Errorf("it ended for another reason: %s", stderr)
	}
}

func TestDevAndDashboardPrintLinksThatWork(t *testing.T) {
	u := newUser(t)
	dev, first := u.dev()
	dashboard, second := u.start("dashboard")
	for _, link := range []string{first.Dashboard, second.URL} {
		base, token, _ := strings.Cut(link, "#token=")
		req, err := http.NewRequestWithContext(u.ctx, http.MethodGet, base+"api/overview", nil)
		u.must(err)
		req.Header.Set("Authorization", "Bearer "+token)
		resp, err := http.DefaultClient.Do(req)
		u.must(err)
		body, err := io.ReadAll(resp.Body)
		resp.Body.Close()
		if err != nil || !strings.Contains(string(body), `"leader":"c1"`) {
			t.Errorf("%s: %s: %v", base, body, err)
		}
	}
	for _, cmd := range []*exec.Cmd{dev, dashboard} {
		u.must(cmd.Process.Signal(os.Interrupt))
		u.expect(cmd, 0, "")
	}
}
