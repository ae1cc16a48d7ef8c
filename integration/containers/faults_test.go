//go:build linux && containers

package containers

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
)

// A fault lasts until its effect shows and clients have been served in spite of it.
type fault struct {
	name string
	run  func(tr trial, t *testing.T, leader string)
}

func faults() []fault {
	return []fault{
		{"leader cut off but reaching nodes", trial.deposeLeader},
		{"data cut while gossip flows", func(tr trial, t *testing.T, _ string) {
			tr.sever(t, cut{coordinators(), []string{"n2"}, requestPackets})
			// With two nodes gone, one chunk of each stripe has no place to be rebuilt,
			// so a round meets it however late it comes.
			heal := tr.sever(t, cut{coordinators(), []string{"n3"}, requestPackets})
			tr.awaitSilence(t, "n2", "n3")
			heal()
			tr.await(t, "its chunks to be rebuilt", site.InState(api.Dead, "n2"), fullRedundancy)
			tr.awaitService(t, 5)
		}},
		{"leader and two nodes in a minority", func(tr trial, t *testing.T, leader string) {
			tr.sever(t, isolate(leader, "n3", "n4")...)
			tr.await(t, "the majority to take over", ledByOtherThan(leader), site.InState(api.Dead, "n3", "n4"))
			tr.awaitService(t, 5)
		}},
		{"one node deaf and one mute", func(tr trial, t *testing.T, _ string) {
			tr.sever(t, slices.Concat(oneWay(members(), []string{"n5"}), oneWay([]string{"n6"}, members()))...)
			tr.await(t, "both to be missed", site.InState(api.Dead, "n5", "n6"))
			tr.awaitService(t, 5)
		}},
		{"leader deaf", func(tr trial, t *testing.T, leader string) {
			tr.sever(t, oneWay(members(), []string{leader})...)
			tr.await(t, "another leader", ledByOtherThan(leader))
			tr.awaitService(t, 5)
		}},
		{"leader can call but cannot be called", func(tr trial, t *testing.T, leader string) {
			// Clients prefer the leader, so nothing else is sure to make a follower call it.
			ctx, stop := context.WithCancel(t.Context())
			var asking sync.WaitGroup
			defer asking.Wait()
			defer stop()
			asking.Go(func() {
				for tick := time.Tick(200 * time.Millisecond); ctx.Err() == nil; <-tick {
					_, _ = link.Call(ctx, tr.only(without(coordinators(), leader)[0]), api.Buckets, api.None{})
				}
			})
			tr.sever(t, cut{coordinators(), []string{leader}, requestPackets})
			tr.awaitService(t, 10)
		}},
		{"a tenth of all packets lost", func(tr trial, t *testing.T, _ string) {
			tr.sever(t, cut{members(), members(), share(10)})
			tr.awaitService(t, 15)
		}},
		{"one node on a very bad link", func(tr trial, t *testing.T, _ string) {
			tr.sever(t, between([]string{"n3"}, coordinators(), share(30))...)
			tr.awaitService(t, 15)
		}},
		{"gossip cut while data flows", func(tr trial, t *testing.T, _ string) {
			tr.sever(t, cut{members(), members(), gossipPackets})
			// Nothing outside a member shows when its gossip gives the others up.
			for since := time.Now(); time.Since(since) < gossipPatience; {
				tr.awaitService(t, 5)
			}
			tr.awaitWhole(t)
			tr.awaitCleanAudit(t)
		}},
		{"nodes back at new addresses", trial.moveNodes},
	}
}

// gossipPatience is the longest that memberlist suspects a member of a cluster
// of this size before it calls it dead, with time for the first probe.
const gossipPatience = 26 * time.Second

// moveNodes gives one node a new address, and its old one to another node.
func (tr trial) moveNodes(t *testing.T, _ string) {
	vacated := tr.members["n5"].ip
	tr.move(t, "n5", tr.freshIP())
	tr.move(t, "n6", vacated)
	tr.await(t, "the new addresses", site.InState(api.Alive, nodes()...), func(s api.ClusterStatus) error {
		for _, n := range s.Nodes {
			if n.Name != witnessNode && n.Address != tr.address(n.Name) {
				return fmt.Errorf("%s is known at %s", n.Name, n.Address)
			}
		}
		return nil
	})
	tr.awaitService(t, 5)
	tr.awaitCleanAudit(t)
}
