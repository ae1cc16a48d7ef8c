//go:build operations

package integration

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
)

// Times are checked only from below, which no load can spoil.
func TestRateCapsAuditRenewalAndRepair(t *testing.T) {
	const rate = 1 << 20
	c := start(t, 1, 3, fmt.Sprint("audit.rate=", rate), "repair.auto=false")
	keys := c.fill("a", 4, filed)
	capped := func(what string, bytesPerNode int64, took time.Duration) {
		t.Helper()
		// An idle node may catch up on 50 ms at each of a few steps.
		least := time.Duration(bytesPerNode)*time.Second/rate - 150*time.Millisecond
		expect(c, took >= least, fmt.Sprint(what, " to take at least ", least), took.String())
	}
	c.eventually(func() error {
		r := c.auditClean()
		capped("a round", (r.BytesChecked+r.BytesRenewed)/3, r.Finished.Sub(r.Started))
		if r.StripesRenewed == 0 {
			return errors.New("no round has renewed tokens")
		}
		expect(c, c.metrics("n1")[`holdfast_node_sent_bytes_total{class="background"}`] == float64(r.BytesRenewed/3), "renewal under the cap", c.metrics("n1"))
		return nil
	})

	for _, key := range keys {
		for _, chunk := range c.stripe(key).Chunks {
			if chunk.Node == "n1" {
				c.drop(chunk)
			}
		}
	}
	faulty[api.Report](c, "audit")
	started := time.Now()
	repaired := ask[api.RepairReport](c, "repair")
	expect(c, repaired.Repaired == 4, "four chunks", repaired)
	capped("writing and proving them", 2*repaired.Bytes, time.Since(started))
}

func TestAuditsGiveWayToUsersDownToAFloor(t *testing.T) {
	const rate, chunk = 2 << 20, 512 << 10
	c := start(t, 1, 3, fmt.Sprint("audit.rate=", rate))
	c.put("audited", 2*chunk)
	heldBack := func() float64 {
		const metric = "holdfast_node_paced_seconds_total"
		before := c.metrics("n1")[metric]
		ask[api.Report](c, "audit", bucket+"/audited")
		return (c.metrics("n1")[metric] - before) * rate / chunk
	}
	c.eventually(func() error { // the put above counts as a user for a moment
		if alone := heldBack(); alone > 1.1 {
			return fmt.Errorf("without users, an audit waited %.1f times as long as the cap asks", alone)
		}
		return nil
	})

	user, err := client.Open(c.ClientConfig())
	c.must(err)
	defer user.Close()
	ctx, stop := context.WithCancel(t.Context())
	var writing sync.WaitGroup
	defer writing.Wait()
	defer stop()
	writing.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			if _, err := user.Put(ctx, bucket+"/busy", bytes.NewReader([]byte("busy")), client.PutOptions{}); err != nil && ctx.Err() == nil {
				t.Error(err)
			}
		}
	})
	c.eventually(func() error {
		shared := heldBack()
		expect(c, shared < 8.8, "no less than an eighth of the rate", shared)
		if shared < 2 {
			return fmt.Errorf("beside a user, an audit waited only %.1f times as long as the cap asks", shared)
		}
		return nil
	})
}
