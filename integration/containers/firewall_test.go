//go:build linux && containers

package containers

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/integration/containers/engine"
)

// A cut drops packets as they arrive, so their sender learns nothing. The test's
// own clients are never cut off.
type cut struct {
	from, to []string
	// only narrows the cut to some of the packets; nil is all.
	only func(sender, receiver *member) string
}

func oneWay(from, to []string) []cut { return []cut{{from: from, to: to}} }

func between(a, b []string, only func(sender, receiver *member) string) []cut {
	return []cut{{a, b, only}, {b, a, only}}
}

// isolate parts some members from all the others.
func isolate(names ...string) []cut { return between(names, without(members(), names...), nil) }

func gossipPackets(_, to *member) string {
	return fmt.Sprint("meta l4proto { tcp, udp } th dport ", to.gossip)
}

// requestPackets are those of connections that the sender opened to the TLS port.
func requestPackets(_, to *member) string { return fmt.Sprint("tcp dport ", to.tls) }

func share(percent int) func(_, _ *member) string {
	return func(_, _ *member) string { return fmt.Sprint("numgen random mod 100 < ", percent) }
}

// sever applies the cuts until t ends, and fails t unless they drop something.
// heal ends them sooner.
func (c *cluster) sever(t *testing.T, cuts ...cut) (heal func()) {
	t.Helper()
	rules := map[string]string{}
	for _, cut := range cuts {
		for _, to := range cut.to {
			for _, from := range without(cut.from, to) {
				match := ""
				if cut.only != nil {
					match = cut.only(c.members[from], c.members[to])
				}
				rules[to] += fmt.Sprintf("ip saddr %s %s counter drop\n", c.members[from].ip, match)
			}
		}
	}
	var applied []string
	heal = func() {
		for _, name := range applied {
			c.nft(t, name, "delete table ip faults")
		}
		applied = nil
	}
	t.Cleanup(heal)
	for _, name := range members() {
		if rules[name] != "" {
			c.nft(t, name, "table ip faults {\nchain arriving {\ntype filter hook input priority 0;\n"+rules[name]+"}\n}\n")
			applied = append(applied, name)
		}
	}
	engine.Await(t, "a packet to be dropped", func(context.Context) error {
		if !slices.ContainsFunc(applied, func(name string) bool {
			table := c.nft(t, name, "list table ip faults")
			return strings.Count(table, "counter packets ") > strings.Count(table, "counter packets 0 ")
		}) {
			return fmt.Errorf("none has matched %q", rules)
		}
		return nil
	})
	return heal
}

// namespace opens a member's network namespace. It refuses the host's, which a
// stale process id could lead to.
func (c *cluster) namespace(t *testing.T, name string) *os.File {
	t.Helper()
	pid := c.members[name].pid
	ns, err := os.Open("/proc/" + pid + "/ns/net")
	check(t, err)
	theirs, err := ns.Stat()
	check(t, err)
	ours, err := os.Stat("/proc/thread-self/ns/net")
	check(t, err)
	command, err := os.ReadFile("/proc/" + pid + "/cmdline")
	check(t, err)
	if os.SameFile(ours, theirs) || !strings.HasSuffix(string(command), "--config=/data/config.toml\x00") {
		t.Fatalf("process %s is not %s in its container", pid, name)
	}
	return ns
}

func (c *cluster) nft(t *testing.T, name, script string) string {
	t.Helper()
	ns := c.namespace(t, name)
	defer ns.Close()
	cmd := exec.Command("nsenter", "--net=/proc/self/fd/3", "nft", "--file", "-")
	cmd.ExtraFiles, cmd.Stdin = []*os.File{ns}, strings.NewReader(script+"\n")
	return engine.Must(t, cmd)
}
