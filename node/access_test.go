package node_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/identity/identitytest"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node"
)

// routes makes a call on each route that an admitted coordinator gets through.
func (r *rig) routes(ctx context.Context, c *nodeapi.Client) map[string]func() error {
	held := chunk(1, 10)
	read := func(pace *nodeapi.Pace) func() error {
		return func() error {
			body, err := c.Read(ctx, held.ID, 10, 0, 10, pace)
			if err == nil {
				_, err = io.ReadAll(body)
			}
			return err
		}
	}
	return map[string]func() error{
		"ping":   func() error { _, err := c.Ping(ctx); return err },
		"put":    func() error { return c.Put(ctx, held.ID, held.Data, nil) },
		"upload": func() error { return c.Upload(ctx, nodeapi.ChunkID{}, nil).Commit() },
		"gather": read(nil),
		"read":   read(&nodeapi.Pace{}),
		"challenge": func() error {
			_, _, err := c.Challenge(ctx, []nodeapi.Challenge{{Family: 1, Point: 2}}, nodeapi.Pace{})
			return err
		},
		"inventory": func() error { _, _, err := c.Inventory(ctx, nil); return err },
		"trash":     func() error { return c.Trash(ctx, nil) },
		"untrash":   func() error { return c.Untrash(ctx, nil) },
		"purge":     func() error { return c.Purge(ctx, time.Hour) },
		"renew":     func() error { return c.Renew(ctx, r.certificate) },
		"revoke":    func() error { return c.Revoke(ctx, []string{"c9"}) },
	}
}

func TestOnlyTheClustersCoordinatorsGetIn(t *testing.T) {
	r := newRig(t)
	ctx := t.Context()
	check(t, r.write(chunk(1, 10)))
	r.certificate = must(r.Ping(ctx)).Certificate.Raw
	revoked := r.coordinator("c2")
	must(revoked.Ping(ctx))
	check(t, r.Revoke(ctx, []string{"c2"}))
	if _, err := revoked.Ping(ctx); err == nil || !strings.Contains(err.Error(), "revoked") {
		t.Errorf("on a connection from before: %v", err)
	}
	check(t, r.Revoke(ctx, []string{"c3"}))
	r.restart()

	as := func(keys *identity.Keys, p identity.Principal, node string) *nodeapi.Client {
		return nodeapi.NewClient(identitytest.New(t, keys, p), node, r.cfg.Listen)
	}
	c1 := identity.Principal{Kind: identity.Coordinator, Name: "c1"}
	for who, c := range map[string]*nodeapi.Client{
		"a coordinator":       r.Client,
		"a revoked one":       revoked,
		"one that expects n2": as(r.keys, c1, "n2"),
		"another cluster's":   as(must(identity.NewKeys()), c1, "n1"),
		"a node":              as(r.keys, identity.Principal{Kind: identity.Node, Name: "c1"}, "n1"),
		"an admin":            as(r.keys, identity.Principal{Kind: identity.Client, Name: "c1", Role: identity.Admin}, "n1"),
	} {
		for route, call := range r.routes(ctx, c) {
			if err := call(); (err == nil) != (c == r.Client) || errors.Is(err, nodeapi.ErrMissing) {
				t.Errorf("%s on %s: %v", who, route, err)
			}
		}
	}

	// The client above would turn away first, so this one trusts the node.
	config := identitytest.New(t, must(identity.NewKeys()), c1).ClientTLS(identity.Node, "n1")
	config.VerifyConnection = nil
	foreign := http.Client{Transport: &http.Transport{TLSClientConfig: config}}
	if reply, err := foreign.Post("https://"+r.cfg.Listen+"/v1/ping", "", nil); err == nil {
		_ = reply.Body.Close()
		t.Errorf("another cluster got past the handshake: %s", reply.Status)
	}
}

func TestARestartFailsNoCall(t *testing.T) {
	r := newRig(t)
	check(t, r.write(chunk(1, 10)))
	before := must(r.Ping(t.Context()))
	r.certificate = before.Certificate.Raw
	for route, call := range r.routes(t.Context(), r.Client) {
		r.restart()
		if err := call(); err != nil {
			t.Errorf("%s: %v", route, err)
		}
	}
	if must(r.Ping(t.Context())).Started == before.Started {
		t.Error("the restart does not show")
	}
}

func TestPingShowsARenewedCertificate(t *testing.T) {
	r := newRig(t)
	other := r.coordinator("c2")
	der := must(r.keys.Renew(must(other.Ping(t.Context())).Certificate, 48*time.Hour))
	if r.Renew(t.Context(), der[1:]) == nil {
		t.Error("installed junk")
	}
	check(t, r.Renew(t.Context(), der))
	if !bytes.Equal(must(other.Ping(t.Context())).Certificate.Raw, der) {
		t.Error("the old certificate is shown")
	}
}

func TestStartRefusesAndCleansUp(t *testing.T) {
	r := newRig(t)
	refused := func(want string, change func(*clusterconfig.Node)) {
		t.Helper()
		cfg := r.cfg
		change(&cfg)
		if _, err := node.Start(cfg, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q: %v", want, err)
		}
	}
	refused("in use", func(*clusterconfig.Node) {})
	check(t, r.node.Close())
	refused("missing or empty", func(c *clusterconfig.Node) { c.Data = t.TempDir() })
	refused("certificate of node n1", func(c *clusterconfig.Node) { c.Name = "n2" })
	refused("metrics", func(c *clusterconfig.Node) { c.Metrics = "127.0.0.1:port" })
	refused("gossip", func(c *clusterconfig.Node) { c.Gossip.Key = []byte("short") })
	check(t, os.WriteFile(r.cfg.Data+"/revoked.json", []byte(`{"version":1,"coor`), 0o600))
	refused("damaged", func(*clusterconfig.Node) {})
	check(t, os.Remove(r.cfg.Data+"/revoked.json"))
	r.start()
}

func TestMetrics(t *testing.T) {
	r := newRig(t, func(c *clusterconfig.Node) { c.Metrics = freeAddress() })
	check(t, r.write(chunk(1, 123)))
	r.audit(chunk(2, 5), 1)
	for _, want := range [][2]string{
		{"/readyz", "ok\n"},
		{"/metrics", "holdfast_node_used_bytes 123\n"},
		{"/metrics", `holdfast_node_operations_total{operation="challenge",result="missing"} 1`},
	} {
		reply, err := http.Get("http://" + r.cfg.Metrics + want[0])
		check(t, err)
		if body := must(io.ReadAll(reply.Body)); !strings.Contains(string(body), want[1]) {
			t.Errorf("%s lacks %q", want[0], want[1])
		}
		check(t, reply.Body.Close())
	}
}
