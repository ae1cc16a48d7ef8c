//go:build operations

package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// auditUntilExcluded runs rounds, each after prepare, and returns the node's record.
func (c *cluster) auditUntilExcluded(node string, prepare func(round int)) (record api.NodeRecord) {
	c.t.Helper()
	for round := 0; record.Standing != "excluded"; round++ {
		expect(c, round < 12, "an exclusion", record)
		prepare(round)
		c.audit()
		record = c.record(node)
	}
	return record
}

func (c *cluster) expectGood(nodes ...string) {
	c.t.Helper()
	s := c.status()
	for _, name := range nodes {
		expect(c, nodeIn(s, name).Standing == "good", "a good standing", nodeIn(s, name))
	}
}

func TestOneRottenChunkIsForgiven(t *testing.T) {
	c := start(t, 1, 3, "repair.auto=false")
	c.fill("a", 4, filed)
	_, chunk := c.chunkOn("n1")
	c.must(c.FlipBit("n1", chunk.ID))
	// Damage that is found again is no new evidence.
	for round := range 6 {
		found := faulty[api.Report](c, "audit").Findings
		expect(c, len(found) == 1 && found[0].Known == (round > 0), "one finding, new only at first", found)
		want := map[bool]string{true: "suspect", false: "good"}[round < 3]
		expect(c, c.record("n1").Standing == want, fmt.Sprint(want, " after ", round, " further rounds"), c.record("n1"))
	}
}

func TestLiarIsExcludedEmptiedAndPardoned(t *testing.T) {
	c, proxies := startBehind(t, []string{"n1"}, 1, 4)
	c.fill("honest", 24, 1000)
	key, _ := c.chunkOn("n1")
	// It answers truly for one stripe, whose sound chunk must be moved too.
	spared := c.stripe(key).ID
	lie := cheat.Random()
	lie.Only = func(id nodeapi.ChunkID) bool { return !strings.HasPrefix(id.String(), spared) }
	proxies[0].Behave(lie)
	record := c.auditUntilExcluded("n1", func(round int) { c.fill(fmt.Sprint("round", round), 16, 1000) })
	lies := slices.DeleteFunc(slices.Clone(record.Evidence), func(e api.Evidence) bool { return e.Wrong == 0 })
	expect(c, len(lies) == 3 && strings.Contains(record.Reason, "wrong answers"), "three rounds of evidence", record)
	expect(c, strings.Contains(c.run("nodes", "n1"), "nodes pardon n1"), "the remedy", record)
	c.expectGood("n2", "n3", "n4")

	s := c.await("n1 to be emptied", func(s api.ClusterStatus) bool { return nodeIn(s, "n1").Chunks == 0 && s.Health == api.Safe })
	expect(c, warns(s, "excluded: n1"), "a warning", s.Warnings)
	proxies[0].Behave(cheat.Behaviour{})
	c.fill("excluded", 16, 1000)
	c.auditClean()
	record = c.record("n1")
	expect(c, record.Chunks == 0 && record.Standing == "excluded", "no chunks until a pardon", record)

	c.run("nodes", "pardon", "n1")
	c.fill("pardoned", 24, 1000)
	c.auditClean()
	record = c.record("n1")
	expect(c, record.Chunks > 0 && record.Standing == "good", "chunks again", record)
	c.readAll()
}

func TestGroupIsTrackedAndItsExclusionStopsNoWrite(t *testing.T) {
	c, proxies := startBehind(t, []string{"n1", "n2"}, 1, 4, "stripe.m=2", "repair.auto=false")
	for _, p := range proxies {
		p.Behave(cheat.Random())
	}
	record := c.auditUntilExcluded("n1", func(round int) { c.fill(fmt.Sprint("round", round), 4, 1000) })
	pair, s := []string{"n1", "n2"}, c.status()
	expect(c, slices.Equal(record.Evidence[0].Group, pair) && nodeIn(s, "n2").Standing == "excluded", "both to be excluded", record)
	expect(c, len(s.Groups) == 1 && slices.Equal(s.Groups[0].Nodes, pair) && s.Groups[0].Rounds == 3, "one group in three rounds", s.Groups)
	c.expectGood("n3", "n4")

	// Two good nodes are one short of a write, so it takes one excluded node.
	c.put("after", 1000)
	expect(c, len(c.stripe("after").Chunks) == 3, "k+1 chunks", c.stripe("after"))
	c.readAll()
}

func TestDodgersAreExcluded(t *testing.T) {
	c, proxies := startBehind(t, []string{"n1", "n2"}, 1, 6, "stripe.m=2")
	c.fill("a", 24, 1000)
	_, lost := c.chunkOn("n2")
	proxies[0].Behave(cheat.Dodge(nil))
	proxies[1].Behave(cheat.Dodge(func(id nodeapi.ChunkID) bool { return id.String() == lost.ID }))

	all, one := c.auditUntilExcluded("n1", func(int) {}), c.auditUntilExcluded("n2", func(int) {})
	expect(c, all.Evidence[0].OK == 0 && all.Evidence[0].Dodged > 1, "it to have dodged all", all)
	expect(c, one.Evidence[0].OK > 0 && one.Evidence[0].Dodged == 1, "it to have dodged one", one)
	c.await("both to be emptied", func(s api.ClusterStatus) bool { return nodeIn(s, "n1").Chunks+nodeIn(s, "n2").Chunks == 0 })
	c.auditClean()
	c.expectGood("n3", "n4", "n5", "n6")
}

func TestChunkWithoutAnOKIsRebuiltElsewhere(t *testing.T) {
	c, proxies := startBehind(t, []string{"n1"}, 1, 4, "repair.grace=3s")
	c.fill("a", 24, 1000)
	key, chunk := c.chunkOn("n1")
	proxies[0].Behave(cheat.Dodge(func(id nodeapi.ChunkID) bool { return id.String() == chunk.ID }))
	for range 3 {
		faulty[api.Report](c, "audit")
	}
	moved := c.awaitMoved(key, chunk)
	expect(c, moved.Node != "n1" && c.record("n1").Standing == "suspect", "a move without an exclusion", c.record("n1"))
	c.auditClean()
}
