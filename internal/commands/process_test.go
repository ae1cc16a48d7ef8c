//go:build unix

package commands

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/harness"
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

// dev starts a dev cluster, and returns its folder once it is ready.
func (u user) dev(args ...string) (*exec.Cmd, string) {
	u.t.Helper()
	cmd := u.command(append([]string{"dev", "--json", "--coordinators=1", "--nodes=2", "--set=stripe.k=1", "--set=stripe.m=1"}, args...)...)
	out, err := cmd.StdoutPipe()
	u.must(err)
	u.must(cmd.Start())
	u.t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	var ready layout
	if err := json.NewDecoder(out).Decode(&ready); err != nil {
		u.expect(cmd, 0, "no failure")
	}
	return cmd, ready.Dir
}

func TestDevIsFoundOnlyWhileItRuns(t *testing.T) {
	u := newUser(t)
	dev, _ := u.dev("--dir=kept")
	u.expect(u.command("put", "-", "b/k"), 0, "")
	u.expect(u.command("ls", "--config=other.toml"), 1, "other.toml")

	temporary, dir := u.dev()
	u.expect(u.command("ls"), 1, "several dev clusters")
	u.must(temporary.Process.Signal(os.Interrupt))
	u.expect(temporary, 0, "")
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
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
}
