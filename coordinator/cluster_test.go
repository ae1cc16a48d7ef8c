package coordinator_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/localtest"
	"github.com/holdfast/holdfast/internal/local/site"
)

func TestMain(m *testing.M) {
	// The clusters mostly wait, so more of them than cores can run.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	m.Run()
}

// cluster is a real cluster in this process, which repairs only when asked.
type cluster struct {
	*local.Cluster
	t      *testing.T
	client *client.Client
}

func start(t *testing.T, coordinators, nodes int, set ...string) *cluster {
	t.Helper()
	// On a loaded machine, an honest node may be slow.
	set = append([]string{"repair.auto=false", "audit.rate=0", "audit.timeout=1m"}, set...)
	c := &cluster{t: t, Cluster: localtest.Start(t, local.Options{Coordinators: coordinators, Nodes: nodes, Set: set})}
	var err error
	c.client, err = client.Open(c.ClientConfig())
	c.ok(err)
	t.Cleanup(func() { c.client.Close() })
	return c
}

func (c *cluster) ok(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *cluster) await(check func(api.ClusterStatus) error) api.ClusterStatus {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(c.t.Context(), time.Minute)
	defer cancel()
	status, err := c.Await(ctx, check)
	c.ok(err)
	return status
}

func (c *cluster) stop(names ...string) {
	c.t.Helper()
	for _, name := range names {
		c.ok(c.Stop(name))
	}
	c.await(site.InState(api.Dead, names...))
}

func (c *cluster) resume(names ...string) {
	c.t.Helper()
	for _, name := range names {
		c.ok(c.Resume(name))
	}
	c.await(site.InState(api.Alive, names...))
}

// proxies puts each of the nodes behind a proxy that can cheat.
func (c *cluster) proxies(names ...string) map[string]*cheat.Proxy {
	c.t.Helper()
	c.stop(names...)
	all := map[string]*cheat.Proxy{}
	for _, name := range names {
		var err error
		all[name], err = c.Proxy(name)
		c.ok(err)
	}
	c.resume(names...)
	// The nodes still answer where they were, behind their proxies.
	c.await(func(s api.ClusterStatus) error {
		for _, n := range s.Nodes {
			if p := all[n.Name]; p != nil && (n.Address != p.Address() || n.State != api.Alive) {
				return fmt.Errorf("%s is not at its proxy yet", n.Name)
			}
		}
		return nil
	})
	return all
}

func call[Request, Reply any](c *cluster, route api.Route[Request, Reply], request Request) Reply {
	c.t.Helper()
	reply, err := link.Call(c.t.Context(), c.Conn(), route, request)
	c.ok(err)
	return reply
}

// content is the same bytes for the same name and size.
func content(name string, size int) []byte {
	var seed [32]byte
	copy(seed[:], name)
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(seed).Read(data)
	return data
}

func (c *cluster) put(name string, size int) []byte {
	c.t.Helper()
	data := content(name, size)
	_, err := c.client.Put(c.t.Context(), name, bytes.NewReader(data), client.PutOptions{})
	c.ok(err)
	return data
}

func (c *cluster) get(name string, opts client.GetOptions) ([]byte, error) {
	r, err := c.client.Get(c.t.Context(), name, opts)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

func (c *cluster) expect(name string, want []byte) {
	c.t.Helper()
	got, err := c.get(name, client.GetOptions{})
	if c.ok(err); !bytes.Equal(got, want) {
		c.t.Fatalf("%s reads back as %d other bytes", name, len(got))
	}
}

// stripe describes the first stripe of an object.
func (c *cluster) stripe(name string) api.Stripe {
	c.t.Helper()
	return call(c, api.Inspect, api.Name{Name: name}).Stripes[0]
}

// audit runs a round, and checks that it names just these nodes, each with one verdict.
func (c *cluster) audit(want map[string]string) api.Report {
	c.t.Helper()
	report, err := c.client.Audit(c.t.Context(), "")
	c.ok(err)
	got := map[string]string{}
	for _, f := range report.Findings {
		if earlier, ok := got[f.Node]; ok && earlier != f.Verdict {
			f.Verdict = fmt.Sprint(earlier, " and ", f.Verdict)
		}
		got[f.Node] = f.Verdict
	}
	if !maps.Equal(got, want) {
		c.t.Fatalf("the audit names %v, want %v", got, want)
	}
	return report
}
