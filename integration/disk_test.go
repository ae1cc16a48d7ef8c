//go:build operations

package integration

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/api"
)

func TestFullNodesRefuseWritesAndServeTheRest(t *testing.T) {
	t.Parallel()
	c := prepare(t, 1, 3)
	for _, name := range c.Nodes() {
		c.must(c.Configure(name, "capacity", `"1MiB"`))
	}
	c.launch(c.Members()...)
	c.put("first", 2020<<10)
	file := filepath.Join(t.TempDir(), "second")
	c.must(os.WriteFile(file, content("second", 900<<10), 0o600))
	// The nodes refuse it themselves, or the coordinator does once it knows.
	c.begin(nil, "put", file, "b/second").exits(1)
	c.await("the free space to be known", func(s api.ClusterStatus) bool {
		return !slices.ContainsFunc(s.Nodes, func(n api.Node) bool { return n.Free > 20<<10 })
	})
	c.refuses("0 of 3 nodes have room", "put", file, "b/second")
	s := c.status()
	expect(c, s.Objects == 1 && warns(s, "full: n1, n2, n3"), "nothing to be stored, and a warning", s)

	c.readAll()
	c.auditClean()
	c.awaitProbe("n1", "/readyz", http.StatusOK)
	c.expectGood(c.Nodes()...)

	c.remove("first")
	c.run("reclaim", "--empty-trash")
	c.eventually(func() error { return c.begin(nil, "put", file, "b/second").wait() })
	c.auditClean()
}

func TestNodeRefusesAWrongDiskAndAdoptsANewOne(t *testing.T) {
	c := start(t, 1, 3)
	c.fill("a", 12, filed)
	c.lose("n1", "n2")
	data, node := c.member("n1").Data, []string{"node", "--config", c.Config("n1")}

	c.must(c.Configure("n1", "data", strconv.Quote(c.member("n2").Data)))
	c.refuses("belongs to node n2", node...)
	c.refuses("already belongs to node n2", append(node, "--new-disk")...)
	c.must(c.Configure("n1", "data", strconv.Quote(data)))
	c.launch("n2")

	// An empty mount point.
	c.must(os.RemoveAll(data))
	c.must(os.Mkdir(data, 0o700))
	c.refuses("is the disk mounted?", node...)
	entries, err := os.ReadDir(data)
	expect(c, err == nil && len(entries) == 0, "nothing written to it", fmt.Sprint(entries, err))

	c.must(c.Launch("n1", "--new-disk"))
	c.awaitState(api.Alive, "n1")
	found := faulty[api.Report](c, "audit")
	expect(c, found.Nodes[0].Missing == 12, "its chunks to be missing", found.Nodes)
	c.run("repair")
	c.run("nodes", "pardon", "n1")
	c.auditClean()
	c.expectGood(c.Nodes()...)
	c.readAll()
}

func TestNodeStopsServingWhenItsDiskGoesAway(t *testing.T) {
	c := start(t, 1, 4)
	c.fill("before", 12, filed)
	data := c.member("n1").Data
	c.must(os.Rename(data, data+".away"))
	c.must(os.Mkdir(data, 0o700))
	c.fill("meanwhile", 12, filed)
	why := c.awaitProbe("n1", "/readyz", http.StatusServiceUnavailable)
	expect(c, strings.Contains(why, "mounted"), "the reason", why)
	c.awaitState(api.Dead, "n1")
	c.audit()

	c.must(c.Kill("n1"))
	c.must(os.RemoveAll(data))
	c.must(os.Rename(data+".away", data))
	c.launch("n1")
	c.auditClean()
	c.expectGood(c.Nodes()...)
}
