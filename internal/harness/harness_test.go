//go:build unix

package harness

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
)

// TestMain also plays a node that only listens, and a parent that runs one.
func TestMain(m *testing.M) {
	var err error
	switch os.Args[min(1, len(os.Args)-1)] {
	case "node":
		err = playNode(os.Args[3])
	case "parent":
		err = playParent(os.Args[2])
	default:
		os.Exit(m.Run())
	}
	fmt.Println(err)
	os.Exit(1)
}

func playNode(config string) error {
	cfg, err := clusterconfig.LoadNode(config)
	if err != nil {
		return err
	}
	fmt.Println("greeting:", os.Getenv("GREETING"))
	l, err := net.Listen("tcp", cfg.Listen)
	if err != nil {
		return err
	}
	defer l.Close()
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

func playParent(dir string) error {
	c, err := New(Options{Binary: os.Args[0], Dir: dir})
	if err != nil {
		return err
	}
	for _, name := range []string{"n1", "n2"} {
		if err := c.Restart(context.Background(), name); err != nil {
			return err
		}
	}
	if err := c.Pause("n2"); err != nil {
		return err
	}
	fmt.Println("ready")
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestChildrenEndWithAKilledParent(t *testing.T) {
	c, err := New(Options{Binary: os.Args[0]})
	must(t, err)
	defer c.Close()
	parent := exec.CommandContext(t.Context(), os.Args[0], "parent", c.Dir())
	_, err = parent.StdinPipe()
	must(t, err)
	out, err := parent.StdoutPipe()
	must(t, err)
	must(t, parent.Start())
	if line, _ := bufio.NewReader(out).ReadString('\n'); line != "ready\n" {
		t.Fatalf("the parent says %q", line)
	}
	must(t, parent.Process.Kill())
	_ = parent.Wait()
	for _, name := range []string{"n1", "n2"} {
		m, err := c.Member(name)
		must(t, err)
		for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
			conn, err := net.Dial("tcp", m.Listen)
			if err != nil {
				break
			}
			if conn.Close(); time.Now().After(deadline) {
				t.Fatalf("%s outlives its parent", name)
			}
		}
	}
}

func TestChild(t *testing.T) {
	c, err := New(Options{Binary: os.Args[0], Env: map[string][]string{"": {"GREETING=all"}, "n1": {"GREETING=own"}}})
	must(t, err)
	defer c.Close()
	for name, want := range map[string]string{"n1": "greeting: own", "n2": "greeting: all"} {
		must(t, c.Restart(t.Context(), name))
		if log := c.LogTail(name); !strings.Contains(log, want) {
			t.Errorf("%s logs %q, want %q", name, log, want)
		}
		if group, err := syscall.Getpgid(c.Pid(name)); group != c.Pid(name) {
			t.Errorf("%s is in process group %d (%v), not its own", name, group, err)
		}
	}
	if c.Launch("n1") == nil {
		t.Error("a member was launched twice")
	}
	if err := c.Terminate(t.Context(), "n2"); err == nil || !strings.Contains(err.Error(), "greeting") {
		t.Errorf("an unclean stop gives %v, want an error with the log", err)
	}
	pid := c.Pid("n1")
	must(t, c.Close())
	if syscall.Kill(pid, 0) == nil || c.Launch("n1") == nil {
		t.Error("a member runs after Close")
	}
}
