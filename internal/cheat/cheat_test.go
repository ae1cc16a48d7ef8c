package cheat_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/gf64"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/identity/identitytest"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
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

// start returns a proxy in front of a real node, and a client for the proxy.
func start(t *testing.T) (*cheat.Proxy, *nodeapi.Client) {
	keys, dir := must(identity.NewKeys()), t.TempDir()
	p := identity.Principal{Cluster: keys.Cluster, Kind: identity.Node, Name: "n1"}
	credential := must(keys.Issue(p, time.Hour))
	cfg := clusterconfig.Node{Member: clusterconfig.Member{
		Name: "n1", Listen: freeAddress(), Data: filepath.Join(dir, "data"),
		TLS:    clusterconfig.TLS{CA: filepath.Join(dir, "ca"), Cert: filepath.Join(dir, "cert"), Key: filepath.Join(dir, "key")},
		Gossip: clusterconfig.Gossip{Listen: "127.0.0.1:0", Key: keys.Gossip},
	}}
	if err := errors.Join(datadir.Create(cfg.Data, p), os.WriteFile(cfg.TLS.CA, credential.CA, 0o600),
		os.WriteFile(cfg.TLS.Cert, credential.Cert, 0o600), os.WriteFile(cfg.TLS.Key, credential.Key, 0o600)); err != nil {
		t.Fatal(err)
	}
	honest := must(node.Start(cfg, nil))
	coordinator := identitytest.New(t, keys, identity.Principal{Kind: identity.Coordinator, Name: "c1"})
	proxy := must(cheat.Start("127.0.0.1:0", identitytest.New(t, keys, p), cfg.Listen, coordinator))
	client := nodeapi.NewClient(coordinator, "n1", proxy.Address())
	t.Cleanup(func() {
		client.Close()
		if err := errors.Join(proxy.Close(), honest.Close()); err != nil {
			t.Error(err)
		}
	})
	return proxy, client
}

func verdict(right bool, err error) string {
	switch {
	case errors.Is(err, nodeapi.ErrMissing):
		return "missing"
	case errors.Is(err, context.DeadlineExceeded):
		return "slow"
	case err != nil:
		return "error"
	case right:
		return "ok"
	}
	return "wrong"
}

func TestBehaviours(t *testing.T) {
	proxy, client := start(t)
	var seen atomic.Uint64
	proxy.Observe(func(c nodeapi.Challenge) { seen.Store(c.Point) })
	data := bytes.Repeat([]byte("sealed"), 20000)
	size := int64(len(data))
	// Only a call that is expected to hang gets a deadline.
	expect := func(what, want string, call func(context.Context) (bool, error)) {
		ctx, cancel := t.Context(), func() {}
		if want == "slow" {
			ctx, cancel = context.WithTimeout(ctx, 50*time.Millisecond)
		}
		defer cancel()
		if got := verdict(call(ctx)); got != want {
			t.Errorf("%s: %s, want %s", what, got, want)
		}
	}
	for i, test := range []struct {
		name                string
		behaviour           cheat.Behaviour
		first, second, read string
	}{
		{"honest", cheat.Behaviour{}, "ok", "ok", "ok"},
		{"random", cheat.Random(), "wrong", "wrong", "ok"},
		{"keep most", cheat.KeepMost(), "wrong", "wrong", "wrong"},
		{"replay", cheat.Replay(), "ok", "wrong", "ok"},
		{"collude", cheat.Collude(2)[1], "wrong", "wrong", "ok"},
		{"dodge", cheat.Dodge(nil), "error", "error", "ok"},
		{"dodge others", cheat.Dodge(func(nodeapi.ChunkID) bool { return false }), "ok", "ok", "ok"},
		{"stall", cheat.Behaviour{Stall: true}, "slow", "slow", "ok"},
		{"trickle", cheat.Behaviour{Trickle: time.Hour}, "slow", "slow", "slow"},
		{"flood", cheat.Behaviour{Flood: true}, "ok", "ok", "ok"},
		{"unasked", cheat.Behaviour{Unasked: true}, "error", "error", "ok"},
		{"corrupt reads", cheat.Behaviour{Reads: cheat.CorruptReads}, "ok", "ok", "wrong"},
		{"refuse reads", cheat.Behaviour{Reads: cheat.RefuseReads}, "ok", "ok", "error"},
		{"missing reads", cheat.Behaviour{Reads: cheat.MissingReads}, "ok", "ok", "missing"},
		{"stall reads", cheat.Behaviour{Reads: cheat.StallReads}, "ok", "ok", "slow"},
		{"drop writes", cheat.Behaviour{DropWrites: true}, "missing", "missing", "missing"},
	} {
		proxy.Behave(test.behaviour)
		must(client.Ping(t.Context()))
		id := nodeapi.ChunkID{Serial: uint32(i)}
		upload := client.Upload(t.Context(), id, nil)
		must(upload.Write(data))
		if err := errors.Join(upload.Commit(), client.Put(t.Context(), id, data, nil)); err != nil {
			t.Fatalf("%s: %v", test.name, err)
		}
		for _, want := range []string{test.first, test.second} {
			expect(test.name, want, func(ctx context.Context) (bool, error) {
				c := nodeapi.Challenge{ID: id, Length: size, Family: fingerprint.Polynomial, Point: fingerprint.Polynomial.Draw()}
				h := fingerprint.New(c.Family, c.Point)
				must(h.Write(data))
				answers, _, err := client.Challenge(ctx, []nodeapi.Challenge{c}, nodeapi.Pace{})
				if want != "slow" && seen.Load() != c.Point {
					t.Errorf("%s: the challenge was not observed", test.name)
				}
				if answers[0].Outcome == nodeapi.Missing {
					err = nodeapi.ErrMissing
				}
				return answers[0].Value == h.Sum64(), err
			})
		}
		expect(test.name+": read", test.read, func(ctx context.Context) (bool, error) {
			body, err := client.Read(ctx, id, size, 0, size, nil)
			if err != nil {
				return false, err
			}
			defer body.Close()
			got, err := io.ReadAll(body)
			return bytes.Equal(got, data), err
		})
	}
}

func TestColludersCancelUnderPublicWeights(t *testing.T) {
	for n := 2; n <= 6; n++ {
		point, sum := fingerprint.Polynomial.Draw(), uint64(0)
		for i, b := range cheat.Collude(n) {
			c := nodeapi.Challenge{ID: nodeapi.ChunkID{Position: uint8(5 - i)}, Length: 8 * 125, Family: fingerprint.Polynomial, Point: point}
			fault := b.Challenge(c, nodeapi.Answer{Outcome: nodeapi.Answered}).Value
			if sum ^= gf64.Mul(fault, gf64.Pow(point, 125*uint64(c.ID.Position))); fault == 0 {
				t.Errorf("colluder %d of %d is honest", i, n)
			}
		}
		if sum != 0 {
			t.Errorf("%d colluders leave %x", n, sum)
		}
	}
}
