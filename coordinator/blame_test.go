package coordinator_test

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/gossip"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

func TestOneLostReplyIsAskedForAgain(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 3, "stripe.k=2", "stripe.m=1")
	var asked atomic.Int32
	c.proxies("n1")["n1"].Behave(cheat.Dodge(func(nodeapi.ChunkID) bool { return asked.Add(1) == 1 }))
	c.put("b/k", 100)
	if c.audit(nil); asked.Load() != 2 {
		t.Fatalf("the node was asked %d times", asked.Load())
	}
}

func TestReadBacksThatAllFailBlameNoOne(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 3, "stripe.k=2", "stripe.m=1", "audit.protocol=sum", "audit.timeout=1s")
	proxies := c.proxies(c.Nodes()...)
	c.put("b/k", 100)
	for name, p := range proxies {
		b := cheat.Behaviour{}
		if name == "n1" {
			b = cheat.Random()
		}
		b.Reads = cheat.StallReads
		p.Behave(b)
	}
	c.audit(verdicts("unverified", c.Nodes()...))
	for _, n := range call(c, api.Status, api.StatusRequest{}).Nodes {
		if n.Standing != "good" {
			t.Errorf("%s is %s: %s", n.Name, n.Standing, n.Reason)
		}
	}
}

// With an hour to answer in, the round ends only if it does not wait for the node.
func TestStalledReadsHoldUpNoRenewal(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 3, "stripe.k=2", "stripe.m=1", "audit.timeout=1h")
	c.proxies("n1")["n1"].Behave(cheat.Behaviour{Reads: cheat.StallReads})
	c.put("b/k", 100)
	for c.audit(nil).StripesRenewed == 0 {
		if c.stripe("b/k").Tokens == 0 {
			t.Fatal("the tokens ran out")
		}
	}
}

// Two nodes lag behind k others and are left out of the next read-backs, which then
// cannot do without them.
func TestSlowNodesAreWaitedForBeforeTheyAreBlamed(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 4, "stripe.k=2", "stripe.m=2", "audit.protocol=sum")
	proxies := c.proxies(c.Nodes()...)
	c.put("b/k", 100)
	var reads atomic.Int32
	proxies["n1"].Behave(cheat.Random())
	// This one serves the first read, and refuses that for the rebuilding.
	proxies["n2"].Behave(cheat.Behaviour{Reads: cheat.RefuseReads, Only: func(nodeapi.ChunkID) bool { return reads.Add(1) == 3 }})
	for _, name := range []string{"n3", "n4"} {
		proxies[name].Behave(cheat.Behaviour{Trickle: 2 * time.Second})
	}
	if c.audit(verdicts("wrong", "n1")); reads.Load() < 3 {
		t.Fatalf("n2 was asked only %d times", reads.Load())
	}
}

// relay passes connections on to an address, and counts those that got an answer.
func relay(t *testing.T, to string, answered *atomic.Int32) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var relaying sync.WaitGroup
	t.Cleanup(func() { listener.Close(); relaying.Wait() })
	relaying.Go(func() {
		for in, err := listener.Accept(); err == nil; in, err = listener.Accept() {
			out, err := net.Dial("tcp", to)
			if err != nil {
				in.Close()
				continue
			}
			relaying.Go(func() { _, _ = io.Copy(out, in); out.Close() })
			relaying.Go(func() {
				if n, _ := io.Copy(in, out); n > 0 {
					answered.Add(1)
				}
				in.Close()
			})
		}
	})
	return listener.Addr().String()
}

func TestRelayIsNotTakenForANodesAddress(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 1, "stripe.k=1", "stripe.m=0")
	c.stop("n1")
	// The node is back where only the relay leads, and says nothing of it in gossip.
	ports, err := c.SparePorts(2)
	c.ok(err)
	old, err := clusterconfig.LoadNode(c.Config("n1"))
	c.ok(err)
	hidden := fmt.Sprint("127.0.0.1:", ports)
	c.ok(c.Configure("n1", "listen", fmt.Sprintf("%q", hidden)))
	c.ok(c.Configure("n1", "advertise", fmt.Sprintf("%q", old.Advertise)))
	c.ok(c.Resume("n1"))

	var answered atomic.Int32
	liar, err := gossip.Start(gossip.Config{
		Self:   gossip.Hint{Name: "n1", Kind: identity.Node, Address: relay(t, hidden, &answered)},
		Listen: fmt.Sprint("127.0.0.1:", ports+1), Seeds: old.Gossip.Seeds, Key: old.Gossip.Key, Log: slog.New(slog.DiscardHandler),
	})
	c.ok(err)
	defer liar.Close()
	status := c.await(func(s api.ClusterStatus) error {
		if s.Nodes[0].Address == old.Advertise && answered.Load() < 2 {
			return errors.New("the coordinator has not tried the relay twice")
		}
		return nil
	})
	if c.ok(c.Stop("c1")); status.Nodes[0].Address != old.Advertise {
		t.Fatalf("the relay at %s was enrolled", status.Nodes[0].Address)
	}
}
