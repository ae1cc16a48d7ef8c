package integration

import (
	"io"
	"os"
	"testing"

	"github.com/holdfast/holdfast/internal/api"
)

func TestRollingRestartFailsNoCall(t *testing.T) {
	c := start(t, 3, 4)
	tr := c.startTraffic("rolling")
	tr.flows()
	restart := func(name string) {
		c.must(c.Terminate(c.ctx(), name))
		c.awaitState(api.Dead, name)
		c.launch(name)
		tr.flows()
	}
	for _, name := range c.Members() {
		restart(name)
	}
	restart(c.leader())
	tr.stop()
	expect(c, tr.failures == nil, "no failed call", tr.failures)
	c.readAll()
	c.auditClean()
}

func TestSIGTERMHandsOverAndFinishesRequests(t *testing.T) {
	c := start(t, 3, 3)
	// With this timeout, the followers would call no election within the test.
	leader := c.leader()
	for _, name := range except(c.Coordinators(), leader) {
		c.reconfigure(name, "catalog.election_timeout", `"10m"`)
	}
	leader = c.leader()

	// A pipe cannot start over at another coordinator.
	c.use(leader)
	data := content("piped", 32<<20)
	put, pipe := c.beginPipe("piped")
	_, err := pipe.Write(data[:24<<20])
	c.must(err)
	c.use(except(c.Coordinators(), leader)...)
	ctx, stopped := c.ctx(), make(chan error, 1)
	go func() { stopped <- c.Terminate(ctx, leader) }()
	c.await("another leader", func(s api.ClusterStatus) bool { return s.Leader != leader })

	_, err = pipe.Write(data[24<<20:])
	c.must(err)
	c.must(pipe.Close())
	put.exits(0)
	c.must(<-stopped)
	c.stored["piped"] = data
	c.readAll()
}

// beginPipe starts a put from standard input.
func (c *cluster) beginPipe(key string) (*process, io.WriteCloser) {
	c.t.Helper()
	r, w, err := os.Pipe()
	c.must(err)
	defer r.Close()
	c.t.Cleanup(func() { w.Close() })
	return c.begin(r, "put", "-", bucket+"/"+key), w
}
