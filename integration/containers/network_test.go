//go:build linux && containers

package containers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/holdfast/holdfast/integration/containers/engine"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/link"
)

// trial is a cluster under traffic.
type trial struct {
	*cluster
	load *workload.Workload
}

// TestNetworkFaults puts one cluster through each fault in turn, while clients
// write, read and audit. Every node is honest throughout.
func TestNetworkFaults(t *testing.T) {
	c := startCluster(t)
	load, err := workload.New(c.client(t, coordinators()...), 1)
	check(t, err)
	defer load.Close()
	engine.Await(t, "the first objects", load.Fill)

	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { load.Run(ctx) })
	running.Go(func() { c.watchStanding(ctx, t) })

	tr := trial{c, load}
	for _, f := range faults() {
		leader := c.awaitWhole(t).Leader
		t.Run(f.name, func(t *testing.T) { f.run(tr, t, leader) })
		c.awaitWhole(t)
		tr.checkNoBlame(t)
	}
	stop()
	running.Wait()

	c.awaitWhole(t)
	tr.awaitCleanAudit(t)
	tr.checkNoBlame(t)
	reading, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	check(t, load.ReadBack(reading))
	for _, problem := range load.History().Problems() {
		t.Error(problem)
	}
	engine.Await(t, "the coordinators to hold one catalog", c.sameCatalog)
	t.Logf("%+v", load.History().Counts())
}

// watchStanding polls, since a few clean rounds would hide a suspicion.
func (c *cluster) watchStanding(ctx context.Context, t *testing.T) {
	told := map[string]bool{}
	for tick := time.Tick(500 * time.Millisecond); ctx.Err() == nil; <-tick {
		status, _ := link.Call(ctx, c.Conn(), api.Status, api.StatusRequest{}) // there may be no leader
		for _, n := range status.Nodes {
			if (n.Standing != "good" || n.Damaged > 0) && !told[n.Name] {
				told[n.Name] = true
				t.Errorf("%s is honest, but is %s with %d damaged chunks: %s", n.Name, n.Standing, n.Damaged, n.Reason)
			}
		}
	}
}

// checkNoBlame reads the recent rounds, including those that no client saw end.
func (tr trial) checkNoBlame(t *testing.T) {
	t.Helper()
	var reports []api.Report
	engine.Await(t, "the rounds", func(ctx context.Context) (err error) {
		reports, err = link.Call(ctx, tr.Conn(), api.Rounds, api.RoundsRequest{Brief: true})
		return err
	})
	for _, r := range append(reports, tr.load.Reports()...) {
		for _, n := range r.Nodes {
			if n.Wrong > 0 || n.Missing > 0 || len(r.Groups) > 0 {
				t.Fatalf("round %d blames an honest node: %+v, groups %v", r.Round, n, r.Groups)
			}
		}
	}
}

func (c *cluster) sameCatalog(ctx context.Context) error {
	digests := map[api.CatalogDigest][]string{}
	for _, name := range coordinators() {
		digest, err := link.Call(ctx, c.only(name), api.Digest, api.None{})
		if err != nil {
			return err
		}
		digests[digest] = append(digests[digest], name)
	}
	if len(digests) > 1 {
		return fmt.Errorf("they differ: %v", digests)
	}
	return nil
}

// awaitService waits for operations of every kind that began from now on to
// succeed: so many puts and gets, and one of each of the others.
func (tr trial) awaitService(t *testing.T, each int) {
	t.Helper()
	since := tr.load.Now()
	engine.Await(t, "clients to be served", func(context.Context) error { return tr.load.History().Served(since, each) })
}

func (tr trial) awaitCleanAudit(t *testing.T) {
	t.Helper()
	engine.Await(t, "a clean audit", func(ctx context.Context) error {
		report, err := tr.load.Audit(ctx)
		if err == nil && (!report.Clean() || report.BytesChecked == 0) {
			return fmt.Errorf("round %d: %+v", report.Round, report.Nodes)
		}
		return err
	})
}

// awaitSilence waits for a round in which one of the nodes was silent and nothing else.
func (tr trial) awaitSilence(t *testing.T, nodes ...string) {
	t.Helper()
	earlier := len(tr.load.Reports())
	engine.Await(t, fmt.Sprint("one of ", nodes, " to be found silent"), func(ctx context.Context) error {
		_, err := tr.load.Audit(ctx)
		for _, r := range tr.load.Reports()[earlier:] {
			for _, n := range r.Nodes {
				if slices.Contains(nodes, n.Name) && n.Silent > 0 && n.OK == 0 {
					return nil
				}
			}
		}
		return errors.Join(errors.New("no round says so"), err)
	})
}
