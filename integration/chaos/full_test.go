//go:build linux && planted && containers

package chaos

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/link"
)

func TestDisksFillUp(t *testing.T) {
	t.Parallel()
	tr := newTrial(t)
	for _, node := range tr.Nodes() {
		tr.must(tr.Configure(node, "reserve", "0"))
	}
	disks := tr.mountDisks()
	tr.start()
	// fill keeps disks full until try succeeds.
	fill := func(what string, try func(context.Context) error, names ...string) (empty func()) {
		t.Helper()
		empties := make([]func(), len(names))
		tr.await(what, func(ctx context.Context) error {
			for i, name := range names {
				empties[i] = disks[name].fill()
			}
			return try(ctx)
		})
		return func() {
			for _, empty := range empties {
				empty()
			}
		}
	}

	// Three of six nodes leave too few for a put. All else goes on, after a restart too.
	full := tr.Nodes()[:3]
	empty := fill("a put to be refused for lack of room", func(ctx context.Context) error {
		if err := tr.load.Put(ctx, workload.Spare(0), workload.FileSize); !errors.Is(err, client.ErrFull) {
			return fmt.Errorf("it gave %w", err)
		}
		return nil
	}, full...)
	tr.must(tr.Kill(full...))
	tr.must(tr.LaunchAll())
	tr.awaitCleanAudit()
	tr.await("every object", func(ctx context.Context) error { return tr.load.ReadBack(ctx) })
	tr.await("a delete", func(ctx context.Context) error { return tr.load.Delete(ctx, workload.Spare(0)) })
	empty()
	tr.awaitService()

	// A log reuses its free pages first, so it takes some writes to feel a full disk.
	complain := func(names ...string) func(context.Context) error {
		return func(ctx context.Context) error {
			for _, name := range names {
				if tr.logged(name, "no space left on device") {
					return nil
				}
			}
			ctx, cancel := context.WithTimeout(ctx, time.Second)
			defer cancel()
			_, err := link.Call(ctx, tr.Conn(), api.StartRound, api.Name{})
			return errors.Join(errors.New("no log says so"), err)
		}
	}
	leader := tr.awaitWhole()
	emptyLeader := fill("the leader to say that its disk is full", complain(leader), leader)
	tr.awaitService()

	// With a second one there is no majority that can write.
	second := tr.Coordinators()[0]
	if second == leader {
		second = tr.Coordinators()[1]
	}
	emptySecond := fill("a second coordinator to say so", complain(second), second)
	emptyLeader()
	emptySecond()
	// One that could not save its term or vote has exited, or is about to, and a
	// service manager would start it again.
	tr.await("the coordinators to be back", func(ctx context.Context) error {
		tr.must(tr.LaunchAll())
		for _, name := range tr.Coordinators() {
			if _, err := link.Call(ctx, tr.only(tr.Conn(), name), api.Digest, api.None{}); err != nil {
				return err
			}
		}
		return nil
	})
	tr.awaitService()
	tr.finish()
}
