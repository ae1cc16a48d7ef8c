package coordinator_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

func verdicts(verdict string, nodes ...string) map[string]string {
	all := map[string]string{}
	for _, node := range nodes {
		all[node] = verdict
	}
	return all
}

func TestAnyNumberOfLiarsIsNamed(t *testing.T) {
	for _, set := range []string{"audit.protocol=parity", "audit.protocol=each", "audit.protocol=sum", "audit.family=karp-rabin"} {
		t.Run(set, func(t *testing.T) {
			t.Parallel()
			c := start(t, 1, 6, set)
			proxies := c.proxies(c.Nodes()...)
			for i := range 4 {
				c.put(fmt.Sprint("b/", i), 1400<<10)
			}
			var mu sync.Mutex
			points := map[uint64]int{}
			proxies["n6"].Observe(func(challenge nodeapi.Challenge) {
				mu.Lock()
				defer mu.Unlock()
				if points[challenge.Point]++; points[challenge.Point] > 1 {
					t.Errorf("the point %x came twice", challenge.Point)
				}
			})
			for liars := range 7 {
				for i, behaviour := range cheat.Collude(liars) {
					if liars == 1 {
						behaviour = cheat.KeepMost()
					}
					proxies[c.Nodes()[i]].Behave(behaviour)
				}
				report := c.audit(verdicts("wrong", c.Nodes()[:liars]...))
				if g := report.Groups; liars < 2 && len(g) != 0 || liars >= 2 && (len(g) != 1 || !slices.Equal(g[0].Nodes, c.Nodes()[:liars]) || !g[0].ExceedsR) {
					t.Fatalf("%d liars make the groups %+v", liars, g)
				}
				// Four parity symbols name three liars with one to spare.
				decodable := map[string]int{"audit.protocol=each": 6, "audit.protocol=sum": 0}
				most, ok := decodable[set]
				if !ok {
					most = 3
				}
				if (report.BytesReadBack > 0) != (liars > most) {
					t.Fatalf("%d liars: %d bytes were read back", liars, report.BytesReadBack)
				}
			}
		})
	}
}

func TestSilenceLeavesNoPassUnchecked(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 6)
	proxies := c.proxies("n5", "n6")
	c.put("b/k", 1400<<10)
	c.stop("n1", "n2")
	proxies["n6"].Behave(cheat.Random())
	want := verdicts("silent", "n1", "n2")
	want["n6"] = "wrong"
	if report := c.audit(want); report.BytesReadBack != 0 {
		t.Fatalf("r = 1 and e = 2 took a read-back: %+v", report)
	}

	// Four erasures leave no spare symbol, and too few chunks to rebuild from.
	c.stop("n3", "n4")
	want["n3"], want["n4"] = "silent", "silent"
	c.audit(want)
	liar := cheat.Random()
	liar.Reads = cheat.RefuseReads
	proxies["n6"].Behave(liar)
	want["n6"] = "unverified"
	c.audit(want)

	// With the others back, it is found out though it refuses the read-back.
	c.resume("n1", "n2", "n3", "n4")
	c.audit(verdicts("wrong", "n6"))
}

func TestHostileRepliesHarmOnlyTheirSender(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 3, "stripe.k=2", "stripe.m=1", "audit.timeout=2s")
	proxy := c.proxies("n1")["n1"]
	c.put("b/k", 1400<<10)
	for _, b := range []cheat.Behaviour{{Stall: true}, {Unasked: true}, cheat.Dodge(nil)} {
		proxy.Behave(b)
		c.audit(verdicts("silent", "n1"))
	}
	if e := call(c, api.NodeDetail, api.Name{Name: "n1"}).Evidence[0]; e.Dodged != 1 || e.Away != 0 {
		t.Fatalf("dodging is recorded as %+v", e)
	}
	proxy.Behave(cheat.Behaviour{Flood: true})
	c.audit(nil)
	proxy.Behave(cheat.Replay())
	c.audit(nil)
	c.audit(verdicts("wrong", "n1"))
}

func TestNodeThatDropsWritesGetsNoMove(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 4, "stripe.k=2", "stripe.m=1")
	proxies := c.proxies(c.Nodes()...)
	data := c.put("b/k", 1400<<10)
	before := c.stripe("b/k").Chunks
	for _, p := range proxies {
		p.Behave(cheat.Behaviour{DropWrites: true})
	}
	c.ok(c.FlipBit(before[0].Node, before[0].ID))
	c.audit(verdicts("wrong", before[0].Node))
	if report := call(c, api.Repair, api.RepairRequest{}); report.Repaired != 0 || report.Failed != 1 || c.stripe("b/k").Chunks[0].ID != before[0].ID {
		t.Fatalf("a chunk moved to a node that does not have it: %+v", report)
	}
	c.expect("b/k", data)
}

func TestPlainSplitIsAudited(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 3, "stripe.k=3", "stripe.m=0")
	c.expect("b/k", c.put("b/k", 1<<20))
	c.audit(nil)
	chunk := c.stripe("b/k").Chunks[1]
	c.ok(c.FlipBit(chunk.Node, chunk.ID))
	// The stripe cannot be renewed, so the last of these have no token.
	for range c.stripe("b/k").Tokens + 2 {
		c.audit(verdicts("wrong", chunk.Node))
	}
	if report := call(c, api.Repair, api.RepairRequest{}); !slices.Equal(report.Lost, []string{"b/k"}) {
		t.Fatalf("%+v", report)
	}
	c.ok(c.FlipBit(chunk.Node, chunk.ID))
	if c.audit(nil); c.stripe("b/k").Tokens == 0 {
		t.Fatal("the stripe got no new tokens")
	}
}
