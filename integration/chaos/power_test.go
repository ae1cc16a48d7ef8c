//go:build linux && planted && containers

package chaos

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// outages is a trial whose members all lose power at once.
type outages struct {
	*trial
	disks  map[string]disk
	points *ledger.Ledger
}

func startOutages(t *testing.T, env []string, set ...string) outages {
	o := outages{trial: newTrial(t, set...), points: ledger.New()}
	for _, node := range o.Nodes() {
		proxy, err := o.Proxy(node)
		o.must(err)
		proxy.Observe(func(c nodeapi.Challenge) { o.points.See(time.Now(), node, c) })
		o.must(o.Configure(node, "reserve", "0"))
	}
	o.disks = o.mountDisks()
	o.SetEnv("", env...)
	o.start()
	return o
}

// cut strikes under the workload, just after a large and a small put have been
// acknowledged and a round's points have reached a node. It returns what that broke.
func (o outages) cut() (problems []string) {
	for slot, size := range []int{workload.FileSize, 1000} {
		o.await("a put", func(ctx context.Context) error { return o.load.Put(ctx, workload.Spare(slot), size) })
	}
	seen := o.points.Points()
	o.await("a challenge", func(ctx context.Context) error {
		if o.points.Points() > seen {
			return nil
		}
		_, err := link.Call(ctx, o.Conn(), api.StartRound, api.Name{})
		return errors.Join(errors.New("none has arrived"), err)
	})
	o.must(o.Kill(o.Members()...))
	for _, d := range o.disks {
		d.losePower()
	}
	for _, d := range o.disks {
		d.remount()
	}
	o.points.Barrier(time.Now())

	o.must(o.LaunchAll())
	ctx, cancel := context.WithTimeout(o.t.Context(), patience)
	defer cancel()
	if err := o.WaitReady(ctx); err != nil {
		return []string{fmt.Sprintf("the cluster does not start: %v", err)}
	}
	if err := o.load.ReadBack(ctx); err != nil {
		return []string{err.Error()}
	}
	resume := o.load.Pause() // a put that is under way may have been read already
	history := o.load.History()
	resume()
	if problems := slices.Concat(history.Nonlinear(), history.WrongBytes()); len(problems) > 0 {
		return problems
	}
	o.awaitCleanAudit()
	return o.points.ReusedPoints()
}

func TestDisksLosePower(t *testing.T) {
	t.Parallel()
	o := startOutages(t, nil, "catalog.snapshot_every=32")
	for range 3 {
		if problems := o.cut(); problems != nil {
			t.Fatalf("after a power cut: %q", problems)
		}
	}
	o.finish()
}

func TestDisksLosePowerAndAnUnsyncedLogIsCaught(t *testing.T) {
	t.Parallel()
	o := startOutages(t, []string{chosen + "=" + unsyncedLog().name})
	// The kernel is free to write early, so one cut may happen to lose nothing.
	for range 10 {
		if problems := o.cut(); problems != nil {
			if lost := regexp.MustCompile("no order of operations explains|does not read back|the Raft log .* cannot be loaded"); !slices.ContainsFunc(problems, lost.MatchString) {
				t.Errorf("expected a lost write or a broken log, got %q", problems)
			}
			t.Logf("caught: %.300q", problems)
			return
		}
	}
	t.Error("no cut lost anything")
}
