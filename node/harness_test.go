package node_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/identity/identitytest"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node"
)

// rig is a real node, and a coordinator's client for it.
type rig struct {
	*nodeapi.Client
	t    testing.TB
	keys *identity.Keys
	cfg  clusterconfig.Node
	node *node.Node

	certificate []byte // for the renew route
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// freeAddress picks a port below those that outgoing connections are given, so
// that none of them takes it before the node does.
func freeAddress() string {
	for {
		if l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", 10000+rand.IntN(20000))); err == nil {
			defer l.Close()
			return l.Addr().String()
		}
	}
}

func newRig(t testing.TB, changes ...func(*clusterconfig.Node)) *rig {
	r := &rig{t: t, keys: must(identity.NewKeys())}
	dir := t.TempDir()
	save := func(name string, data []byte) string {
		check(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
		return filepath.Join(dir, name)
	}
	p := identity.Principal{Cluster: r.keys.Cluster, Kind: identity.Node, Name: "n1"}
	c := must(r.keys.Issue(p, time.Hour))
	r.cfg = clusterconfig.Node{Zone: "east", Member: clusterconfig.Member{
		Name: "n1", Data: filepath.Join(dir, "data"),
		TLS:    clusterconfig.TLS{CA: save("ca", c.CA), Cert: save("cert", c.Cert), Key: save("key", c.Key)},
		Gossip: clusterconfig.Gossip{Listen: "127.0.0.1:0", Key: r.keys.Gossip},
	}}
	check(t, datadir.Create(r.cfg.Data, p))
	r.cfg.Listen = freeAddress()
	for _, change := range changes {
		change(&r.cfg)
	}
	r.start()
	t.Cleanup(func() { check(t, r.node.Close()) })
	r.Client = r.coordinator("c1")
	return r
}

func (r *rig) start() {
	var err error
	r.node, err = node.Start(r.cfg, nil)
	check(r.t, err)
}

func (r *rig) restart() {
	check(r.t, r.node.Close())
	r.start()
}

func (r *rig) coordinator(name string) *nodeapi.Client {
	c := nodeapi.NewClient(identitytest.New(r.t, r.keys, identity.Principal{Kind: identity.Coordinator, Name: name}), "n1", r.cfg.Listen)
	r.t.Cleanup(c.Close)
	return c
}

// chunk returns the nth chunk of a test.
func chunk(n, size int) nodeapi.Chunk {
	c := nodeapi.Chunk{ID: nodeapi.ChunkID{Position: uint8(n % 6), Epoch: 1, Lease: 70000, Serial: uint32(n)}, Data: make([]byte, size)}
	random := rand.NewChaCha8([32]byte{byte(n), byte(n >> 8), byte(n >> 16)})
	_, _ = random.Read(c.ID.Stripe[:])
	_, _ = random.Read(c.Data)
	return c
}

func (r *rig) write(c nodeapi.Chunk) error {
	if len(c.Data) <= nodeapi.MaxPut {
		return r.Put(r.t.Context(), c.ID, c.Data, nil)
	}
	return r.upload(c, nil)
}

func (r *rig) upload(c nodeapi.Chunk, pace *nodeapi.Pace) error {
	u := r.Upload(r.t.Context(), c.ID, pace)
	defer u.Abort()
	for rest := c.Data; len(rest) > 0; {
		n, err := u.Write(rest[:min(len(rest), 256<<10+16)])
		if err != nil {
			return err
		}
		rest = rest[n:]
	}
	return u.Commit()
}

func (r *rig) read(c nodeapi.Chunk, offset, count int, pace *nodeapi.Pace) ([]byte, error) {
	body, err := r.Read(r.t.Context(), c.ID, int64(len(c.Data)), int64(offset), int64(count), pace)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(body)
}

func (r *rig) file(c nodeapi.Chunk) string {
	return filepath.Join(r.cfg.Data, "chunks", c.ID.String()[:2], c.ID.String())
}

// challenge returns a fresh challenge and its right answer.
func challenge(c nodeapi.Chunk, family fingerprint.Family) (nodeapi.Challenge, nodeapi.Answer) {
	point := family.Draw()
	h := fingerprint.New(family, point)
	_, _ = h.Write(c.Data)
	return nodeapi.Challenge{ID: c.ID, Length: int64(len(c.Data)), Family: family, Point: point}, nodeapi.Answer{Outcome: nodeapi.Answered, Value: h.Sum64()}
}

// audit returns "ok", "wrong" or "missing".
func (r *rig) audit(c nodeapi.Chunk, family fingerprint.Family) string {
	r.t.Helper()
	ch, want := challenge(c, family)
	answers, _, err := r.Challenge(r.t.Context(), []nodeapi.Challenge{ch}, nodeapi.Pace{})
	check(r.t, err)
	switch {
	case answers[0] == want:
		return "ok"
	case answers[0].Outcome == nodeapi.Missing:
		return "missing"
	}
	return "wrong"
}
