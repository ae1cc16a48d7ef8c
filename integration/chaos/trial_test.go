//go:build linux && planted

package chaos

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/harness"
	"github.com/holdfast/holdfast/internal/link"
)

// patience is enough for a machine that is overloaded.
const patience = 2 * time.Minute

// trial is a cluster of honest members under the chaos workload, for the faults
// that "holdfast chaos" cannot inject.
type trial struct {
	*harness.Cluster
	t    *testing.T
	load *workload.Workload
	stop func()
}

// newTrial prepares 3 coordinators, and 6 nodes for stripes of 3+2. It starts nothing.
func newTrial(t *testing.T, set ...string) *trial {
	set = append(set, "stripe.k=3", "stripe.m=2", "repair.grace=3s", "reclaim.every=2s", "reclaim.lease=4s")
	c, err := harness.New(harness.Options{Binary: build(t), Dir: t.TempDir(), Nodes: 6, Set: set})
	tr := &trial{Cluster: c, t: t}
	tr.must(err)
	t.Cleanup(func() {
		tr.must(c.Close())
		if t.Failed() {
			for _, name := range c.Members() {
				t.Logf("the log of %s ends:\n%s", name, c.LogTail(name))
			}
		}
	})
	return tr
}

func (tr *trial) must(err error) {
	tr.t.Helper()
	if err != nil {
		tr.t.Fatal(err)
	}
}

// start launches the members and the workload.
func (tr *trial) start() {
	tr.must(tr.LaunchAll())
	tr.awaitWhole()
	cfg, err := clusterconfig.LoadClient(tr.ClientConfig())
	tr.must(err)
	tr.load, err = workload.New(cfg, 1)
	tr.must(err)
	tr.await("the first objects", tr.load.Fill)
	ctx, cancel := context.WithCancel(tr.t.Context())
	var running sync.WaitGroup
	running.Go(func() { tr.load.Run(ctx) })
	tr.stop = func() {
		cancel()
		running.Wait()
	}
	tr.t.Cleanup(func() {
		tr.stop()
		tr.load.Close()
	})
}

func (tr *trial) await(what string, try func(context.Context) error) {
	tr.t.Helper()
	ctx, cancel := context.WithTimeout(tr.t.Context(), patience)
	defer cancel()
	for last := try(ctx); last != nil; time.Sleep(50 * time.Millisecond) {
		err := try(ctx)
		if err != nil && ctx.Err() != nil {
			tr.t.Fatalf("waiting for %s: %v", what, last)
		}
		last = err
	}
}

func (tr *trial) awaitStatus(what string, want func(api.ClusterStatus) error) (status api.ClusterStatus) {
	tr.t.Helper()
	tr.await(what, func(ctx context.Context) (err error) {
		if status, err = link.Call(ctx, tr.Conn(), api.Status, api.StatusRequest{}); err == nil {
			err = want(status)
		}
		return err
	})
	return status
}

// awaitWhole returns the leader, once all members are up and all stripes whole.
func (tr *trial) awaitWhole() string {
	tr.t.Helper()
	return tr.awaitStatus("every member and full redundancy", func(s api.ClusterStatus) error {
		if len(s.Nodes) < len(tr.Nodes()) || s.Leader == "" {
			return errors.New(s.Summary)
		}
		return ledger.Whole(s)
	}).Leader
}

// awaitService waits until each kind of operation has succeeded anew. It adds those
// that the workers do seldom.
func (tr *trial) awaitService() {
	tr.t.Helper()
	since := tr.load.Now()
	tr.await("a delete", func(ctx context.Context) error { return tr.load.Delete(ctx, workload.Spare(3)) })
	tr.awaitCleanAudit()
	tr.await("clients to be served", func(context.Context) error { return tr.load.History().Served(since, 2) })
}

func (tr *trial) awaitCleanAudit() {
	tr.t.Helper()
	tr.await("a clean audit", func(ctx context.Context) error {
		report, err := tr.load.Audit(ctx)
		if err == nil && (!report.Clean() || report.BytesChecked == 0) {
			return fmt.Errorf("round %d: %+v", report.Round, report.Nodes)
		}
		return err
	})
}

// logged reports whether a member has ever logged the text.
func (tr *trial) logged(name, text string) bool {
	log, err := os.ReadFile(tr.LogFile(name))
	tr.must(err)
	return strings.Contains(string(log), text)
}

// finish stops the workload, and checks the history and the cluster at rest.
func (tr *trial) finish() {
	tr.t.Helper()
	tr.stop()
	tr.awaitWhole()
	tr.awaitCleanAudit()
	tr.await("every object", func(ctx context.Context) error { return tr.load.ReadBack(ctx) })
	history := tr.load.History()
	for _, problem := range slices.Concat(history.Unreadable(), history.Nonlinear(), history.WrongBytes()) {
		tr.t.Error(problem)
	}
	// In an empty ledger all is intact.
	honest := ledger.New()
	tr.await("the rounds", func(ctx context.Context) error {
		reports, err := link.Call(ctx, tr.Conn(), api.Rounds, api.RoundsRequest{})
		honest.Report(append(reports, tr.load.Reports()...)...)
		return err
	})
	for _, problem := range honest.FalseAccusations() {
		tr.t.Error(problem)
	}
	for _, n := range tr.awaitStatus("the nodes' standing", ledger.Whole).Nodes {
		if n.Standing != "good" {
			tr.t.Errorf("%s is honest, and is %s: %s", n.Name, n.Standing, n.Reason)
		}
	}
	tr.await("the coordinators to hold one catalog", func(ctx context.Context) error {
		digests := map[api.CatalogDigest]bool{}
		for _, name := range tr.Coordinators() {
			digest, err := link.Call(ctx, tr.only(tr.Conn(), name), api.Digest, api.None{})
			if err != nil {
				return err
			}
			digests[digest] = true
		}
		if len(digests) > 1 {
			return fmt.Errorf("they differ: %v", digests)
		}
		return nil
	})
}

// only pins a connection to one coordinator.
func (tr *trial) only(conn *link.Conn, name string) *link.Conn {
	m, err := tr.Member(name)
	tr.must(err)
	return conn.Pin(m.Listen)
}
