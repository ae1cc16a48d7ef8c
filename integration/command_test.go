package integration

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"sync"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

// process is one run of a command.
type process struct {
	c              *cluster
	cmd            *exec.Cmd
	stdout, stderr bytes.Buffer
	wait           func() error
}

// begin starts a command. It may be called from any goroutine.
func (c *cluster) begin(stdin io.Reader, args ...string) *process {
	p := &process{c: c, cmd: c.Command(c.ctx(), args...)}
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr = stdin, &p.stdout, &p.stderr
	failed := p.cmd.Start()
	p.wait = sync.OnceValue(func() error {
		if failed == nil {
			failed = p.cmd.Wait()
		}
		if failed != nil {
			return fmt.Errorf("%v: %w", p, failed)
		}
		return nil
	})
	c.t.Cleanup(func() { _ = p.wait() }) // the test's end has killed it
	return p
}

func (p *process) String() string {
	return fmt.Sprintf("holdfast %s\n%.3000s%.3000s", strings.Join(p.cmd.Args[1:], " "), p.stdout.String(), p.stderr.String())
}

// exits waits for the command, and checks its exit status.
func (p *process) exits(status int) *process {
	p.c.t.Helper()
	if _ = p.wait(); p.cmd.ProcessState.ExitCode() != status {
		p.c.t.Fatalf("expected the exit status %d, found %v from %v", status, p.cmd.ProcessState, p)
	}
	return p
}

func decoded[T any](p *process) (v T) {
	p.c.t.Helper()
	if err := json.Unmarshal(p.stdout.Bytes(), &v); err != nil {
		p.c.t.Fatalf("%v: %v", p, err)
	}
	return v
}

// run returns the output of a command that succeeds.
func (c *cluster) run(args ...string) string {
	c.t.Helper()
	return c.begin(nil, args...).exits(0).stdout.String()
}

// refuses checks that a command fails, and gives the reason.
func (c *cluster) refuses(reason string, args ...string) {
	c.t.Helper()
	p := c.begin(nil, args...).exits(console.ExitError)
	expect(c, strings.Contains(p.stderr.String(), reason), "the reason "+reason, p.String())
}

// ask returns the JSON of a command that succeeds.
func ask[T any](c *cluster, args ...string) T {
	c.t.Helper()
	return decoded[T](c.begin(nil, append(args, "--json")...).exits(0))
}

// faulty returns the JSON of a command that reports a fault.
func faulty[T any](c *cluster, args ...string) T {
	c.t.Helper()
	return decoded[T](c.begin(nil, append(args, "--json")...).exits(console.ExitFault))
}

func (c *cluster) status() api.ClusterStatus {
	c.t.Helper()
	return ask[api.ClusterStatus](c, "status")
}

func (c *cluster) record(node string) api.NodeRecord {
	c.t.Helper()
	return ask[api.NodeRecord](c, "nodes", node)
}

func (c *cluster) rounds() []api.Report {
	c.t.Helper()
	return ask[struct{ Rounds []api.Report }](c, "rounds", "--limit", "1000").Rounds
}

// audit runs a round, whatever it finds.
func (c *cluster) audit() api.Report {
	c.t.Helper()
	p := c.begin(nil, "audit", "--json")
	if p.wait() != nil {
		p.exits(console.ExitFault)
	}
	return decoded[api.Report](p)
}

// auditClean runs a round that must find every stored byte in order.
func (c *cluster) auditClean() api.Report {
	c.t.Helper()
	r, s := ask[api.Report](c, "audit"), c.status()
	expect(c, r.Clean() && r.Stripes == s.Stripes && r.BytesChecked == s.StoredBytes, fmt.Sprint("a clean round over ", s.StoredBytes, " bytes"), r)
	return r
}
