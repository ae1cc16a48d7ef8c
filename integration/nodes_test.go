//go:build operations

package integration

import (
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/local/site"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// holdMoves adds a node that proves its first few chunks, and then holds up the
// moves. interrupt waits for that, and kills the leader.
func (c *cluster) holdMoves(node string) (interrupt func()) {
	c.t.Helper()
	c.enrol(node, "nodes", "add")
	var proofs atomic.Int64
	pass, release := gate(c.t)
	c.proxy(node).Observe(func(nodeapi.Challenge) {
		if proofs.Add(1) > 2 {
			pass()
		}
	})
	c.launch(node)
	return func() {
		c.t.Helper()
		s := c.await("two moves", func(s api.ClusterStatus) bool { return nodeIn(s, node).Chunks == 2 && proofs.Load() > 2 })
		expect(c, s.Health == api.Safe, "full redundancy midway", s)
		c.must(c.Kill(s.Leader))
		release()
	}
}

func TestDrainResumesAfterAFailover(t *testing.T) {
	c := start(t, 3, 3)
	c.fill("a", 12, filed)
	c.refuses("nodes add", "nodes", "drain", "n1")
	interrupt := c.holdMoves("n4")
	c.refuses("drain", "nodes", "remove", "n1")

	drain := c.begin(nil, "nodes", "drain", "--wait", "n1")
	c.await("the first moves", func(s api.ClusterStatus) bool { return nodeIn(s, "n1").Chunks == 10 })
	c.awaitFiles(10, 2, "n1")
	interrupt()
	drain.exits(0)
	c.fill("b", 4, filed)
	s := c.status()
	expect(c, nodeIn(s, "n1").Chunks == 0 && nodeIn(s, "n4").Chunks == 16, "all on the new node", s.Nodes)

	c.run("nodes", "remove", "n1")
	c.refuses("n1", c.placed("n1", "nodes", "add")...)
	c.must(c.Restart(c.ctx(), "n1"))
	c.throughout(twoLooks, "a removed node to stay out", func(s api.ClusterStatus) bool { return len(s.Nodes) == 3 })
	c.must(c.Kill("n1"))
	c.auditClean()
	c.readAll()
}

func TestRebalanceResumesAfterAFailover(t *testing.T) {
	c := start(t, 3, 3)
	c.fill("a", 40, 1000)
	interrupt := c.holdMoves("n4")
	rebalance := c.begin(nil, "nodes", "rebalance", "--wait")
	interrupt()
	rebalance.exits(0)
	for _, n := range c.status().Nodes {
		expect(c, 29 <= n.Chunks && n.Chunks <= 31, "a quarter of the chunks", c.status().Nodes)
	}
	c.auditClean()
	c.readAll()
}

func TestCancelledDrainTakesChunksAgain(t *testing.T) {
	c := start(t, 1, 4)
	c.run("nodes", "drain", "n1")
	c.refuses("nodes add", "nodes", "drain", "n2")
	c.fill("a", 24, 1000)
	expect(c, c.record("n1").Chunks == 0, "no new chunks", c.record("n1"))
	c.run("nodes", "drain", "n1", "--cancel")
	c.fill("b", 24, 1000)
	expect(c, c.record("n1").Chunks > 0, "new chunks", c.record("n1"))
}

func TestNodeIsFoundAtANewAddress(t *testing.T) {
	c := start(t, 1, 3)
	c.fill("a", 4, 1000)
	c.must(c.Terminate(c.ctx(), "n1"))
	port, err := c.SparePorts(2)
	c.must(err)
	c.must(c.Configure("n1", "listen", strconv.Quote(site.Loopback(port))))
	c.must(c.Configure("n1", "gossip.listen", strconv.Quote(site.Loopback(port+1))))
	c.must(c.Launch("n1"))
	c.await("the new address", func(s api.ClusterStatus) bool {
		return nodeIn(s, "n1").Address == site.Loopback(port) && nodeIn(s, "n1").State == api.Alive
	})
	c.auditClean()
}
