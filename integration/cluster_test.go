package integration

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/harness"
	"github.com/holdfast/holdfast/internal/link"
)

const (
	// patience bounds each wait and each command. Only a failing test uses it up.
	patience  = 90 * time.Second
	pollEvery = 100 * time.Millisecond
	// twoLooks is long enough for repair and reclaiming to have looked twice.
	twoLooks = 2500 * time.Millisecond
)

// cluster is a harness whose methods fail the test.
type cluster struct {
	*harness.Cluster
	t *testing.T
	// stored is what each key of the bucket should hold.
	stored map[string][]byte
}

// prepare writes a cluster of 2+1 stripes, unless set says otherwise.
func prepare(t *testing.T, coordinators, nodes int, set ...string) *cluster {
	t.Helper()
	// On a loaded machine, an honest node may be slow.
	set = append([]string{"stripe.k=2", "stripe.m=1", "audit.timeout=1m"}, set...)
	return open(t, harness.Options{Dir: filepath.Join(t.TempDir(), "cluster"), Coordinators: coordinators, Nodes: nodes, Set: set})
}

func open(t *testing.T, opts harness.Options) *cluster {
	t.Helper()
	opts.Binary = os.Getenv(binaryVariable)
	h, err := harness.New(opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := h.Close(); err != nil {
			t.Error(err)
		}
		for _, name := range h.Members() {
			if t.Failed() {
				t.Logf("the log of %s ends:\n%s", name, h.LogTail(name))
			}
		}
	})
	return &cluster{Cluster: h, t: t, stored: map[string][]byte{}}
}

// start is prepare and launch, in a test that runs beside the others.
func start(t *testing.T, coordinators, nodes int, set ...string) *cluster {
	t.Helper()
	t.Parallel()
	c := prepare(t, coordinators, nodes, set...)
	c.launch(c.Members()...)
	return c
}

// startBehind is start with a proxy in front of each of the named nodes.
func startBehind(t *testing.T, proxied []string, coordinators, nodes int, set ...string) (*cluster, []*cheat.Proxy) {
	t.Helper()
	t.Parallel()
	c := prepare(t, coordinators, nodes, set...)
	var proxies []*cheat.Proxy
	for _, name := range proxied {
		proxies = append(proxies, c.proxy(name))
	}
	c.launch(c.Members()...)
	return c, proxies
}

func (c *cluster) proxy(node string) *cheat.Proxy {
	c.t.Helper()
	p, err := c.Proxy(node)
	c.must(err)
	return p
}

func (c *cluster) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// expect fails the test unless ok, and shows what was found instead.
func expect[T any](c *cluster, ok bool, want string, found T) {
	c.t.Helper()
	if !ok {
		text, _ := json.Marshal(found)
		c.t.Fatalf("expected %s, found %.3000s", want, text)
	}
}

func (c *cluster) ctx() context.Context {
	ctx, cancel := context.WithTimeout(c.t.Context(), patience)
	c.t.Cleanup(cancel)
	return ctx
}

// launch starts members, and waits until the leader sees them.
func (c *cluster) launch(names ...string) {
	c.t.Helper()
	for _, name := range names {
		c.must(c.Launch(name))
	}
	for _, name := range names {
		c.must(c.AwaitListening(c.ctx(), name))
	}
	c.awaitState(api.Alive, names...)
}

// reconfigure restarts a member with one key changed, and waits for all nodes.
func (c *cluster) reconfigure(name, key, value string) {
	c.t.Helper()
	c.must(c.Configure(name, key, value))
	c.must(c.Terminate(c.ctx(), name))
	c.launch(name)
	c.awaitState(api.Alive, c.Nodes()...)
}

// lose kills members, and waits until the leader misses them.
func (c *cluster) lose(names ...string) {
	c.t.Helper()
	c.must(c.Kill(names...))
	c.awaitState(api.Dead, names...)
}

// enrol runs a command that writes a new member's folder beside the others.
func (c *cluster) enrol(name string, command ...string) {
	c.t.Helper()
	c.run(c.placed(name, command...)...)
}

func (c *cluster) placed(name string, command ...string) []string {
	c.t.Helper()
	port, err := c.SparePorts(3)
	c.must(err)
	return append(command, name, "--dir", filepath.Join(c.Dir(), name), "--port", strconv.Itoa(port))
}

func (c *cluster) member(name string) clusterconfig.Member {
	c.t.Helper()
	m, err := c.Member(name)
	c.must(err)
	return m
}

// use rewrites the administrator's list of coordinators.
func (c *cluster) use(coordinators ...string) {
	c.t.Helper()
	c.point(c.ClientConfig(), coordinators...)
}

func (c *cluster) point(config string, coordinators ...string) {
	c.t.Helper()
	var addresses []string
	for _, name := range coordinators {
		addresses = append(addresses, strconv.Quote(c.member(name).Listen))
	}
	text, err := os.ReadFile(config)
	c.must(err)
	line := "coordinators = [" + strings.Join(addresses, ", ") + "]"
	c.must(os.WriteFile(config, regexp.MustCompile(`(?m)^coordinators = .*`).ReplaceAll(text, []byte(line)), 0o600))
}

// connect reads the client's config afresh, as a command would.
func (c *cluster) connect() *link.Conn {
	c.t.Helper()
	cfg, err := clusterconfig.LoadClient(c.ClientConfig())
	c.must(err)
	conn, err := link.Open(cfg)
	c.must(err)
	c.t.Cleanup(conn.Close)
	return conn
}

func nodeIn(s api.ClusterStatus, name string) api.Node {
	if i := slices.IndexFunc(s.Nodes, func(n api.Node) bool { return n.Name == name }); i >= 0 {
		return s.Nodes[i]
	}
	return api.Node{}
}

func warns(s api.ClusterStatus, text string) bool {
	return slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.Contains(w, text) })
}

func except(names []string, out ...string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(out, name) })
}
