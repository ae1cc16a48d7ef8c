//go:build operations

package integration

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
)

// awaitVoters waits until no coordinator is joining, and just these have a vote.
func (c *cluster) awaitVoters(want ...string) api.ClusterStatus {
	c.t.Helper()
	return c.await(fmt.Sprint("the voters ", want), func(s api.ClusterStatus) bool {
		var voters []string
		for _, m := range s.Coordinators {
			if m.Joining {
				return false
			} else if m.Voter {
				voters = append(voters, m.Name)
			}
		}
		return slices.Equal(voters, want)
	})
}

func (c *cluster) awaitSameCatalog(names ...string) {
	c.t.Helper()
	conn := c.connect()
	c.eventually(func() error {
		digests := map[api.CatalogDigest]string{}
		for _, name := range names {
			digest, err := link.Call(c.ctx(), conn.Pin(c.member(name).Listen), api.Digest, api.None{})
			if err != nil {
				return err
			}
			digests[digest] = name
		}
		if len(digests) > 1 {
			return fmt.Errorf("the catalogs differ: %v", digests)
		}
		return nil
	})
}

func TestGrowAndShrinkTheCoordinators(t *testing.T) {
	c := start(t, 1, 3, "catalog.snapshot_every=8")
	c.fill("first", 20, 1000)
	c.refuses("quorum", "coordinators", "remove", "c1")

	// Until it has caught up, a newcomer does not count towards the quorum.
	c.enrol("c2", "coordinators", "add")
	c.put("while-joining", 1000)
	c.enrol("c3", "coordinators", "add", "--non-voter")
	c.launch("c2", "c3")
	c.awaitVoters("c1", "c2")
	c.awaitSameCatalog("c1", "c2", "c3")
	c.use("c3")
	c.put("through-a-non-voter", 1000)

	c.run("coordinators", "set", "c3", "--voter=true")
	c.awaitVoters("c1", "c2", "c3")
	c.use("c1", "c2", "c3")
	leader := c.leader()
	c.run("coordinators", "remove", leader)
	rest := except(c.Coordinators(), leader)
	c.awaitVoters(rest...)
	// The removed one is still running, and still in the client's config.
	c.use(append([]string{leader}, rest...)...)
	c.put("after", 1000)
	c.must(c.Terminate(c.ctx(), leader))

	leader = c.leader()
	c.run("coordinators", "set", leader, "--voter=false")
	c.awaitVoters(except(rest, leader)...)
	c.lose(leader)
	c.readAll()
	c.auditClean()
}

func TestReplaceCoordinatorsWithinTheQuorum(t *testing.T) {
	c := start(t, 3, 3)
	c.fill("first", 4, 1000)
	c.lose("c3")
	c.refuses("quorum", "coordinators", "remove", "c2")
	c.refuses("quorum", "coordinators", "set", "c2", "--voter=false")
	c.awaitVoters("c1", "c2", "c3")

	c.enrol("c4", "coordinators", "replace", "c3")
	c.launch("c4")
	c.awaitVoters("c1", "c2", "c4")
	c.refuses("c3", c.placed("c3", "coordinators", "add")...)

	// One that is up stays until its successor has caught up.
	replace := c.begin(nil, c.placed("c5", "coordinators", "replace", "c1")...)
	c.awaitState(api.Dead, "c5")
	c.awaitState(api.Alive, "c1")
	c.launch("c5")
	replace.exits(0)
	c.use("c2", "c4", "c5")
	c.awaitVoters("c2", "c4", "c5")
	c.must(c.Kill("c1"))
	c.lose("c2")
	c.put("after", 1000)
	c.readAll()
	c.auditClean()
}

func TestMoveACoordinator(t *testing.T) {
	c := start(t, 3, 3)
	c.put("first", 1000)
	c.must(c.Terminate(c.ctx(), "c3"))
	port, err := c.SparePorts(1)
	c.must(err)
	c.must(c.Configure("c3", "listen", `"`+site.Loopback(port)+`"`))
	c.must(c.Launch("c3"))
	c.run("coordinators", "set", "c3", "--address", site.Loopback(port))
	c.awaitSameCatalog("c1", "c2", "c3")
	c.use("c1", "c2", "c3")
	c.lose("c1")
	c.readAll()
}

func TestCoordinatorWithAnEmptyDiskRejoins(t *testing.T) {
	c := start(t, 3, 3)
	c.fill("first", 4, 1000)
	c.must(c.Kill(c.Coordinators()...))
	c.must(os.RemoveAll(c.member("c1").Data))

	c.must(c.Launch("c1"))
	c.must(c.AwaitListening(c.ctx(), "c1"))
	alone := decoded[api.ClusterStatus](c.begin(nil, "status", "--json").exits(1))
	expect(c, alone.Leader == "" && alone.Health == api.Unreachable, "it to found no cluster", alone)

	c.launch("c2", "c3")
	c.awaitVoters("c1", "c2", "c3")
	c.awaitSameCatalog("c1", "c2", "c3")

	// The same under a leader that believes it to be up to date.
	victim := except([]string{"c2", "c3"}, c.leader())[0]
	c.must(c.Kill(victim))
	c.must(os.RemoveAll(c.member(victim).Data))
	c.launch(victim)
	c.awaitVoters("c1", "c2", "c3")
	c.awaitSameCatalog("c1", "c2", "c3")

	c.lose(except([]string{"c2", "c3"}, victim)[0])
	c.put("after", 1000)
	c.readAll()
}
