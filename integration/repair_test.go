//go:build operations

package integration

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// awaitMoved waits until a chunk has a successor, and returns that.
func (c *cluster) awaitMoved(key string, old api.Chunk) (chunk api.Chunk) {
	c.t.Helper()
	c.await("a new place for "+old.ID, func(s api.ClusterStatus) bool {
		chunk = c.stripe(key).Chunks[old.Position]
		return chunk.ID != old.ID
	})
	return chunk
}

func TestRepairFollowsAuditsAndFailedReads(t *testing.T) {
	c := start(t, 1, 4)
	c.put("audited", 1<<20)
	c.put("read", 1<<20)
	before := c.stripe("audited")
	rotten := before.Chunks[2]
	path, err := c.ChunkFile(rotten.Node, rotten.ID)
	c.must(err)
	original, err := os.ReadFile(path)
	c.must(err)
	c.must(c.FlipBit(rotten.Node, rotten.ID))

	found := faulty[api.Report](c, "audit").Findings
	expect(c, len(found) == 1 && found[0].Chunk == rotten.ID && found[0].Verdict == "wrong", "the rotten chunk", found)
	rebuilt := c.awaitMoved("audited", rotten)
	path, err = c.ChunkFile(rebuilt.Node, rebuilt.ID)
	c.must(err)
	successor, err := os.ReadFile(path)
	c.must(err)
	expect(c, rebuilt.Node != rotten.Node && slices.Equal(successor, original), "the same bytes on another node", rebuilt)

	r := c.auditClean()
	expect(c, r.TokensSpent == 2 && r.BytesReadBack == 0 && r.StripesRenewed == 0, "the old tokens to settle it", r)
	expect(c, c.stripe("audited").Tokens == before.Tokens-2, "no new tokens", c.stripe("audited"))

	expect(c, c.record(rotten.Node).Standing == "suspect", "one rotten chunk to raise suspicion only", c.record(rotten.Node))

	// No round is needed where a read has met the damage.
	rotten = c.stripe("read").Chunks[0]
	c.must(c.FlipBit(rotten.Node, rotten.ID))
	c.eventually(func() error {
		c.readAll()
		if now := c.stripe("read").Chunks[0]; now.ID == rotten.ID && now.Damage == "" {
			return errors.New("no read has noted the damage")
		}
		return nil
	})
	c.awaitMoved("read", rotten)
	c.auditClean()
}

func TestRepairTakesNoUnverifiedBlock(t *testing.T) {
	c := start(t, 1, 5, "stripe.m=2", "repair.auto=false")
	c.put("a", filed)
	chunks := c.stripe("a").Chunks
	c.drop(chunks[0])
	faulty[api.Report](c, "audit")
	// This rot is news to the repair, which would take the chunk as a source.
	c.must(c.FlipBit(chunks[1].Node, chunks[1].ID))
	repaired := ask[api.RepairReport](c, "repair")
	expect(c, repaired.Repaired == 2, "both chunks", repaired)
	r := c.auditClean()
	expect(c, r.BytesReadBack == 0, "the old tokens to pass", r)
	c.readAll()
}

func TestRepairStartsNearestToLoss(t *testing.T) {
	// At this rate, three stripes are mended at a time.
	c := start(t, 1, 4, "stripe.m=2", "repair.auto=false", "audit.rate=4MiB")
	keys := c.fill("a", 20, filed)
	// The catalog's own order would take these last.
	stripes := map[string]api.Stripe{}
	for _, key := range keys {
		stripes[key] = c.stripe(key)
		c.drop(stripes[key].Chunks[0])
	}
	urgent := slices.MaxFunc(keys, func(a, b string) int { return cmp.Compare(stripes[a].ID, stripes[b].ID) })
	c.drop(stripes[urgent].Chunks[1])
	faulty[api.Report](c, "audit")
	c.throughout(twoLooks, "damage to wait for the command", func(s api.ClusterStatus) bool { return s.Health == api.AtRisk && s.Repair.Queued == 21 })
	c.run("repair")

	// A chunk's id tells when it was placed.
	placed := map[string]uint64{}
	for _, key := range keys {
		id, err := nodeapi.ParseChunkID(c.stripe(key).Chunks[0].ID)
		c.must(err)
		placed[key] = uint64(id.Lease)<<32 | uint64(id.Serial)
	}
	slices.SortFunc(keys, func(a, b string) int { return cmp.Compare(placed[a], placed[b]) })
	expect(c, slices.Index(keys, urgent) < 5, urgent+" among the first", keys)
	c.auditClean()
}

func TestHopelessStripeIsListedAndKept(t *testing.T) {
	c := start(t, 1, 4)
	c.put("hopeless", filed)
	for _, key := range c.fill("mendable", 3, filed) {
		c.drop(c.stripe(key).Chunks[1])
	}
	chunks := c.stripe("hopeless").Chunks
	putBack := c.drop(chunks[0])
	c.drop(chunks[1])
	faulty[api.Report](c, "audit")
	s := c.await("the others to be mended", func(s api.ClusterStatus) bool {
		return slices.Equal(s.Redundancy, []api.Redundancy{{Left: 1, Stripes: 3}, {Left: -1, Stripes: 1}})
	})
	expect(c, s.Health == api.Damaged && strings.Contains(s.Summary, "holdfast lost"), "the loss in the first line", s)
	want := []string{bucket + "/hopeless"}
	lost, repaired := faulty[api.LostObjects](c, "lost"), faulty[api.RepairReport](c, "repair")
	expect(c, slices.Equal(lost.Objects, want), "its name", lost)
	expect(c, slices.Equal(repaired.Lost, want), "its name", repaired)
	c.refuses(chunks[0].Node, "get", want[0], filepath.Join(t.TempDir(), "hopeless"))

	// What was left is enough once one more chunk turns up.
	c.run("reclaim", "--force", "--unknown", "--empty-trash")
	putBack()
	c.audit()
	c.awaitHealth(api.Safe)
	c.readAll()
	c.auditClean()
}

func TestARebootMovesNoData(t *testing.T) {
	c := start(t, 1, 4)
	c.fill("a", 24, filed)
	before, _ := c.files(c.Nodes()...)
	held := nodeIn(c.status(), "n1").Chunks
	c.lose("n1")
	for range 6 {
		faulty[api.Report](c, "audit")
	}
	c.throughout(2*twoLooks, "repair to wait", func(s api.ClusterStatus) bool { return s.Repair.Waiting == held && s.Repair.Queued == 0 })
	repaired := ask[api.RepairReport](c, "repair")
	expect(c, repaired.Repaired == 0 && repaired.Waiting == held, "the command to wait too", repaired)
	n1 := c.record("n1")
	expect(c, n1.Standing == "good" && n1.Evidence[0].Away == int(held), "no blame for an outage", n1)

	c.launch("n1")
	c.auditClean()
	after, _ := c.files(c.Nodes()...)
	expect(c, slices.Equal(before, after), "the same chunks", after)

	c.lose("n1")
	repaired = ask[api.RepairReport](c, "repair", "--now")
	expect(c, repaired.Repaired == held, "--now to wait for nobody", repaired)
	c.run("nodes", "remove", "n1")
	c.auditClean()
}

func TestRepairStartsAfterTheGrace(t *testing.T) {
	c := start(t, 1, 4, "repair.grace=2s")
	c.fill("a", 24, 1000)
	c.lose("n1")
	c.await("n1's chunks to be rebuilt", func(s api.ClusterStatus) bool { return nodeIn(s, "n1").Chunks == 0 && s.Health == api.Safe })
	c.auditClean()
	c.readAll()
}

func TestRepairHaltsWhenManyNodesFail(t *testing.T) {
	c := start(t, 1, 7, "stripe.k=1", "stripe.m=3", "repair.grace=1s")
	c.fill("a", 24, 1000)
	// With the coordinator stopped, it meets all three failures at once.
	c.must(c.Terminate(c.ctx(), "c1"))
	c.must(c.Kill("n1", "n2", "n3"))
	c.launch("c1")
	c.awaitLog("c1", "automatic repair has halted")
	halted := c.await("the grace to end", func(s api.ClusterStatus) bool { return s.Repair.Queued > 0 && s.Repair.Waiting == 0 })
	expect(c, strings.Contains(halted.Summary, "n1, n2, n3") && strings.Contains(halted.Summary, "repair --now"), "the question in the first line", halted)
	held := func(s api.ClusterStatus) int64 {
		return nodeIn(s, "n1").Chunks + nodeIn(s, "n2").Chunks + nodeIn(s, "n3").Chunks
	}
	c.throughout(twoLooks, "nothing to move", func(s api.ClusterStatus) bool { return held(s) == held(halted) })

	repaired := ask[api.RepairReport](c, "repair", "--now")
	expect(c, repaired.Repaired == held(halted), "all their chunks", repaired)
	c.await("the halt to end", func(s api.ClusterStatus) bool { return s.Health == api.Safe && s.Repair.Halted == "" })
	c.auditClean()
}
