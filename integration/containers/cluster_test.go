//go:build linux && containers

package containers

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/integration/containers/engine"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
)

// The shape of a stripe. It leaves one node over for repairs.
const k, m = 3, 2

func coordinators() []string { return []string{"c1", "c2", "c3"} }
func nodes() []string        { return []string{"n1", "n2", "n3", "n4", "n5", "n6"} }
func members() []string      { return slices.Concat(coordinators(), nodes()) }

func without(names []string, left ...string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(left, name) })
}

type member struct {
	ip          netip.Addr
	tls, gossip uint16
	pid         string
}

func (m *member) at(port uint16) string { return netip.AddrPortFrom(m.ip, port).String() }

// cluster is members in containers, with their folders on the host.
type cluster struct {
	*site.Site
	scope   *engine.Scope
	lastIP  netip.Addr
	members map[string]*member
	witness *witness
}

func startCluster(t *testing.T) *cluster {
	engine.Need(t, "nft", "nsenter")
	if os.Geteuid() != 0 {
		t.Fatal("this test needs root, to enter its containers' network namespaces")
	}
	dir := t.TempDir() // first, so that it outlasts the containers
	c := &cluster{scope: engine.New(t), members: map[string]*member{}}
	c.scope.Build("image")
	c.lastIP = c.scope.Network().Addr().Next() // the host's

	hosts := func(names []string) (all []clusterconfig.Host) {
		for _, name := range names {
			c.members[name] = &member{ip: c.freshIP()}
			all = append(all, clusterconfig.Host{Name: name, Address: c.members[name].ip.String()})
		}
		return all
	}
	check(t, clusterconfig.Init(dir, clusterconfig.Plan{
		Coordinators: hosts(coordinators()), Nodes: hosts(nodes()),
		// Repair and reclaiming are to run during the faults. Deadlines keep their defaults.
		// The grace outlasts a challenge, which a repair would otherwise make void.
		Set: []string{fmt.Sprint("stripe.k=", k), fmt.Sprint("stripe.m=", m), "audit.every=0", "repair.grace=8s", "reclaim.every=5s"},
	}))
	var err error
	c.Site, err = site.Open(dir, site.Options{})
	check(t, err)
	t.Cleanup(c.Release)
	t.Cleanup(func() { c.keepLogs(t) })

	for _, name := range members() {
		cfg, err := c.Member(name)
		check(t, err)
		member := c.members[name]
		member.tls, member.gossip = netip.MustParseAddrPort(cfg.Advertise).Port(), netip.MustParseAddrPort(cfg.Gossip.Advertise).Port()
		if name == witnessNode {
			check(t, c.Configure(name, "advertise", strconv.Quote(member.at(witnessPort))))
		}
		c.start(t, name)
	}
	c.witness = startWitness(t, c)
	c.awaitWhole(t)
	return c
}

func (c *cluster) freshIP() netip.Addr {
	c.lastIP = c.lastIP.Next()
	return c.lastIP
}

func (c *cluster) start(t *testing.T, name string) {
	kind, err := c.Kind(name)
	check(t, err)
	c.scope.Start(t, name, "--ip="+c.members[name].ip.String(), "--user=0", "--cap-drop=ALL", "--read-only",
		"--volume="+filepath.Dir(c.Config(name))+":/data", c.scope.Name, string(kind), "--config=/data/config.toml")
	c.members[name].pid = engine.Run(t, "docker", "inspect", "--format={{.State.Pid}}", c.scope.Container(name))
}

// move kills a node, and starts it at another address.
func (c *cluster) move(t *testing.T, name string, to netip.Addr) {
	engine.Run(t, "docker", "rm", "--force", c.scope.Container(name))
	node := c.members[name]
	node.ip = to
	check(t, c.Configure(name, "advertise", strconv.Quote(node.at(node.tls))))
	check(t, c.Configure(name, "gossip.advertise", strconv.Quote(node.at(node.gossip))))
	c.start(t, name)
}

// client is the config of an administrator who knows of some coordinators.
func (c *cluster) client(t *testing.T, names ...string) clusterconfig.Client {
	cfg, err := clusterconfig.LoadClient(c.ClientConfig())
	check(t, err)
	cfg.Coordinators = nil
	for _, name := range names {
		cfg.Coordinators = append(cfg.Coordinators, c.address(name))
	}
	return cfg
}

func (c *cluster) address(name string) string { return c.members[name].at(c.members[name].tls) }

// only talks to one coordinator, whoever leads.
func (c *cluster) only(name string) *link.Conn { return c.Conn().Pin(c.address(name)) }

// await waits until the leader's status passes every check.
func (c *cluster) await(t *testing.T, what string, checks ...func(api.ClusterStatus) error) (status api.ClusterStatus) {
	t.Helper()
	engine.Await(t, what, func(ctx context.Context) (err error) {
		status, err = link.Call(ctx, c.Conn(), api.Status, api.StatusRequest{})
		for i := 0; err == nil && i < len(checks); i++ {
			err = checks[i](status)
		}
		return err
	})
	return status
}

func (c *cluster) awaitWhole(t *testing.T) api.ClusterStatus {
	t.Helper()
	return c.await(t, "every member and full redundancy", site.InState(api.Alive, members()...), fullRedundancy)
}

func fullRedundancy(s api.ClusterStatus) error {
	for _, r := range s.Redundancy {
		if r.Left != m && r.Stripes > 0 {
			return fmt.Errorf("stripes by spare chunks: %+v; repair: %+v; %s", s.Redundancy, s.Repair, s.Summary)
		}
	}
	return nil
}

func ledByOtherThan(old string) func(api.ClusterStatus) error {
	return func(s api.ClusterStatus) error {
		if s.Leader == old || s.Leader == "" {
			return fmt.Errorf("the leader is %q", s.Leader)
		}
		return nil
	}
}

// keepLogs saves the members' logs if the test has failed.
func (c *cluster) keepLogs(t *testing.T) {
	if !t.Failed() {
		return
	}
	dir, err := os.MkdirTemp("", c.scope.Name+"-logs-")
	check(t, err)
	for _, name := range members() {
		log, _ := exec.Command("docker", "logs", c.scope.Container(name)).CombinedOutput() // its complaint is the log then
		check(t, os.WriteFile(filepath.Join(dir, name+".log"), log, 0o600))
	}
	t.Logf("the logs of %s are in %s", strings.Join(members(), ", "), dir)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
