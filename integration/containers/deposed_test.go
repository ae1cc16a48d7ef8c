//go:build linux && containers

package containers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/integration/containers/engine"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// deposeLeader parts the leader from the other coordinators in the middle of a
// round. Clients and nodes still reach it.
func (tr trial) deposeLeader(t *testing.T, _ string) {
	const object = workload.Bucket + "/deposed"
	resume := tr.load.Pause()
	defer resume()
	tr.awaitCleanAudit(t) // so that no earlier round is still running
	write := func(through ...string) (written client.Object) {
		c, err := client.New(tr.client(t, through...))
		check(t, err)
		defer c.Close()
		engine.Await(t, "a write", func(ctx context.Context) (err error) {
			written, err = c.Put(ctx, object, strings.NewReader(time.Now().String()), client.PutOptions{})
			return err
		})
		return written
	}
	write(coordinators()...)

	arrived, release := tr.witness.record(t)
	tr.awaitWhole(t)
	round, err := link.Call(t.Context(), tr.Conn(), api.StartRound, api.Name{})
	check(t, err)
	engine.Await(t, "a challenge", func(context.Context) error { return arrived() })
	old := tr.await(t, "the leader").Leader // an election may have come before the round
	majority := without(coordinators(), old)
	heal := tr.sever(t, between([]string{old}, majority, nil)...)
	release()

	write(majority...)
	tr.checkRefuses(t, old, object)
	engine.Await(t, "the new leader to end the round", func(ctx context.Context) error {
		report, err := link.Call(ctx, tr.only(majority[0]), api.Round, round)
		if err == nil && report.Finished.IsZero() {
			return fmt.Errorf("it is at %.0f%%", 100*report.Progress)
		}
		return err
	})
	// No one chunk is sure to come again: its object may be the one that was replaced.
	points, again := map[nodeapi.ChunkID]uint64{}, false
	sent := tr.witness.challenges()
	for _, c := range sent {
		if first, seen := points[c.ID]; seen && first != c.Point {
			again = true
		}
		points[c.ID] = c.Point
	}
	if !again {
		t.Errorf("the new leader challenged none of %d chunks again, at another point", len(points))
	}

	brief, cancel := context.WithTimeout(t.Context(), refusalWait)
	defer cancel()
	if _, err := tr.only(old).Audit(brief, "", nil); err == nil {
		t.Errorf("%s ran a round without a majority", old)
	}
	// A repair by the new leader may challenge a new chunk; only a round comes back to these.
	for _, c := range tr.witness.challenges()[len(sent):] {
		if _, known := points[c.ID]; known {
			t.Errorf("chunk %v was challenged when only %s, which can spend no token, was asked for a round", c.ID, old)
		}
	}
	engine.Await(t, old+" to reach every node", func(ctx context.Context) error {
		view, err := link.Call(ctx, tr.only(old), api.Status, api.StatusRequest{Stale: true})
		return cmp.Or(err, site.InState(api.Alive, nodes()...)(view))
	})

	resume()
	tr.awaitService(t, 5)
	heal()
	tr.awaitWhole(t)
	tr.awaitCleanAudit(t)
	seen := map[nodeapi.Challenge]bool{}
	for _, c := range tr.witness.challenges() {
		if seen[c] {
			t.Fatalf("chunk %v was challenged twice at %x", c.ID, c.Point)
		}
		seen[c] = true
	}
}

// refusalWait is how long a coordinator gets to give an answer that it must not.
const refusalWait = 2 * time.Second

// checkRefuses asks a coordinator without a majority, in every way, for an object
// of which it knows only an old revision.
func (tr trial) checkRefuses(t *testing.T, name, object string) {
	c, err := client.New(tr.client(t, name))
	check(t, err)
	defer c.Close()
	ctx, cancel := context.WithTimeout(t.Context(), refusalWait)
	defer cancel()
	var asking sync.WaitGroup
	defer asking.Wait()
	for verb, ask := range map[string]func() error{
		"stat": func() error { _, err := c.Stat(ctx, object); return err },
		"list": func() error { _, err := c.List(ctx, workload.Bucket, client.ListOptions{}); return err },
		"get": func() error {
			r, err := c.Get(ctx, object, client.GetOptions{})
			if err == nil {
				r.Close()
			}
			return err
		},
	} {
		asking.Go(func() {
			if err := ask(); !errors.Is(err, client.ErrUnavailable) && !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("%s answered a %s without a majority (error: %v)", name, verb, err)
			}
		})
	}
}
