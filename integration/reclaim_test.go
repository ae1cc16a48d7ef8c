//go:build operations

package integration

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
)

func TestDeletedChunksGoThroughTheTrash(t *testing.T) {
	c := start(t, 1, 3)
	for _, key := range []string{"kept", "overwritten", "deleted"} {
		c.put(key, filed)
	}
	c.put("overwritten", filed+1)
	c.awaitFiles(9, 3, c.Nodes()...)

	c.lose("n1")
	c.remove("deleted")
	c.awaitFiles(4, 4, "n2", "n3")
	swept := ask[api.ReclaimReport](c, "reclaim")
	expect(c, slices.Equal(swept.Skipped, []string{"n1"}) && c.status().Reclaim.Released == 1, "one chunk to wait for n1", swept)
	c.launch("n1")
	c.awaitFiles(6, 6, c.Nodes()...)

	c.run("reclaim")
	c.awaitFiles(6, 6, c.Nodes()...)
	c.run("reclaim", "--empty-trash")
	c.awaitFiles(6, 0, c.Nodes()...)
	c.auditClean()
	c.readAll()
}

func TestSweepsFreeAbandonedMultipartUploads(t *testing.T) {
	c := start(t, 1, 3, "reclaim.every=1s", "reclaim.trash=1s")
	c.put("kept", filed)
	user, err := client.Open(c.ClientConfig())
	c.must(err)
	defer user.Close()
	upload, err := user.CreateUpload(c.ctx(), "b/abandoned", client.Attributes{})
	c.must(err)
	_, err = user.PutPart(c.ctx(), upload.Name, upload.ID, 1, bytes.NewReader(content("part", filed)), client.PartOptions{})
	c.must(err)
	c.run("reclaim", "--empty-trash")
	c.awaitFiles(6, 0, c.Nodes()...)
	c.reconfigure("c1", "reclaim.uploads", `"1s"`)
	c.awaitFiles(3, 0, c.Nodes()...)
	c.auditClean()
}

func TestUploadInFlightIsSparedUntilItIsAbandoned(t *testing.T) {
	// Past its first stripe, a put has a chunk on the node that no object uses yet.
	const lease, size = 6 * time.Second, 258 << 20
	c := start(t, 1, 1, "stripe.k=1", "stripe.m=0", "reclaim.every=1s", "reclaim.trash=0", fmt.Sprint("reclaim.lease=", lease))
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	put, pipe := c.beginPipe("slow")
	_, err := io.CopyN(io.MultiWriter(pipe, sum), stream("slow"), size)
	c.must(err)
	abandoned, other := c.beginPipe("abandoned")
	_, err = io.CopyN(other, stream("abandoned"), size)
	c.must(err)
	c.awaitFiles(2, 0, "n1")

	c.throughout(lease+time.Second, "both chunks to outlast the lease", func(api.ClusterStatus) bool {
		live, _ := c.files("n1")
		return len(live) == 2
	})
	c.run("reclaim", "--force", "--unknown", "--empty-trash")
	c.must(pipe.Close())
	put.exits(0)
	stored := ask[api.Detail](c, "stat", "b/slow")
	expect(c, stored.CRC32C == sum.Sum32() && len(stored.Stripes) == 2, "all the bytes", stored)

	c.must(abandoned.cmd.Process.Kill())
	c.awaitFiles(2, 0, "n1") // now those of the finished put
	c.auditClean()
}

func TestReclaimingHaltsBeforeAMassDeletion(t *testing.T) {
	const chunks = "holdfast_node_chunks"
	// One lease covers all the puts, so that their chunks become orphans together.
	c := start(t, 1, 3, "reclaim.lease=24h")
	c.put("kept", 100)
	c.fill("old", 120, 100)
	// A node comes back from an old image of its disk, full of deleted chunks.
	data := c.member("n1").Data
	c.must(os.CopyFS(data+".image", os.DirFS(data)))
	c.remove("old")
	c.run("reclaim", "--empty-trash")
	c.must(c.Kill("n1"))
	c.must(os.RemoveAll(data))
	c.must(os.Rename(data+".image", data))
	c.launch("n1")
	c.run("reclaim", "--empty-trash")
	expect(c, c.metrics("n1")[chunks] == 121, "nothing to go while the lease is open", c.metrics("n1")[chunks])

	c.reconfigure("c1", "reclaim.lease", `"1s"`)
	c.eventually(func() error {
		if c.begin(nil, "reclaim", "--empty-trash").wait() == nil {
			return errors.New("reclaiming has not halted")
		}
		return nil
	})
	halted := faulty[api.ReclaimReport](c, "reclaim", "--empty-trash")
	expect(c, halted.Trashed == 0 && c.metrics("n1")[chunks] == 121, "nothing to go", halted)
	expect(c, warns(c.status(), "reclaim --force"), "a warning", c.status())

	forced := ask[api.ReclaimReport](c, "reclaim", "--force", "--empty-trash")
	expect(c, forced.Trashed == 120 && c.metrics("n1")[chunks] == 1 && c.status().Reclaim.Halted == "", "the orphans to go", forced)
	c.auditClean()
}

func TestAnotherClusterTakesNothing(t *testing.T) {
	c := start(t, 1, 3)
	c.fill("a", 2, filed)

	// A second cluster, whose catalog is empty, hears of this one's n1.
	other := prepare(t, 1, 3, "reclaim.every=1s", "reclaim.trash=0")
	c.must(c.Terminate(c.ctx(), "n1"))
	c.must(c.Configure("n1", "gossip.seeds", "["+strconv.Quote(other.member("c1").Gossip.Listen)+"]"))
	c.must(c.Configure("n1", "gossip.key", strconv.Quote(filepath.Join(other.Dir(), "c1", "gossip.key"))))
	other.must(other.Launch("c1", "--log-level", "debug"))
	c.launch("n1")
	other.awaitLog("c1", "gossip names a node that does not answer")
	other.run("reclaim", "--force", "--unknown", "--empty-trash")
	expect(other, len(other.status().Nodes) == 0, "no foreign node", other.status().Nodes)

	// Nor does its own n1 take that node's disk.
	c.must(c.Terminate(c.ctx(), "n1"))
	other.must(other.Configure("n1", "data", strconv.Quote(c.member("n1").Data)))
	other.refuses("another cluster", "node", "--config", other.Config("n1"))
	c.launch("n1")
	c.auditClean()
}
