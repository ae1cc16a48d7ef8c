package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"slices"

	"github.com/holdfast/holdfast/internal/console"
)

// speed is one comparison of holdfast, the hardware and the peer.
type speed struct {
	*setup
	runs, nodes int
	scale       float64
	peerAddress string
	peerPid     int
	table       *table
	progress    io.Writer
	peer        *peerStore
}

// contender is a store, and the processes that work for it.
type contender struct {
	name string
	store
	processes
}

func (b *speed) scaled(n, least int) int { return max(least, int(float64(n)*b.scale)) }

func (b *speed) run(ctx context.Context) (err error) {
	if b.peerAddress != "" {
		if b.peer, err = newPeer(b.peerAddress, b.peerPid); err != nil {
			return err
		}
		defer b.peer.transport.CloseIdleConnections()
	}
	large := newLoad("large", b.scaled(32, 4), min(64<<20, b.scaled(512<<20, 1<<20)), 4)
	small := newLoad("small", b.scaled(5000, 32), 4<<10, 32)
	b.table.Sizes = fmt.Sprintf("%s; %d objects of %s and %d of 4 KiB; %d coordinators, %d nodes",
		console.Count(b.runs, "run"), large.objects, console.Bytes(int64(large.size)), small.objects, b.coordinators, b.nodes)
	b.hashes()
	debug.FreeOSMemory()
	if !b.table.wants("put", "get", "round", "latency") {
		return nil
	}
	return b.within(ctx, func() error {
		if b.table.wants("put", "get", "round") {
			err := b.repeat(ctx, "throughput", uncapped, func(c *cluster, run int, sides []contender) error {
				if err := b.throughput(ctx, c, run, sides, large); err != nil {
					return err
				}
				return b.throughput(ctx, c, run, sides, small)
			})
			if err != nil {
				return err
			}
		}
		if !b.table.wants("latency") {
			return nil
		}
		// Under the cap, a round that competes with users takes a second for each large object.
		large.objects, small.objects = max(1, large.objects/4), min(small.objects, 256)
		return b.repeat(ctx, "latency", "", func(_ *cluster, _ int, sides []contender) error {
			for _, s := range sides {
				if err := b.latency(ctx, s, large, small); err != nil {
					return fmt.Errorf("latency, %s: %w", s.name, err)
				}
			}
			return nil
		})
	})
}

// repeat starts a cluster and its gateway, and calls work for each run with
// another contender going first.
func (b *speed) repeat(ctx context.Context, what, setting string, work func(c *cluster, run int, sides []contender) error) error {
	return b.withCluster(ctx, b.nodes, setting, func(c *cluster) error {
		return c.withGateway(ctx, func(g *s3Store, pid int) error {
			sides := []contender{{native, nativeStore{c}, c.processes()}, {gateway, gatewayStore{g, nativeStore{c}}, c.processes()}}
			sides[1].processes[gatewayGroup] = []int{pid}
			if b.peer != nil {
				sides = append(sides, contender{peer, b.peer, processes{loadGroup: {os.Getpid()}, peerGroup: {b.peerPid}}})
			}
			for run := range b.runs {
				fmt.Fprintf(b.progress, "%s: run %d of %d\n", what, run+1, b.runs)
				first := run % len(sides)
				if err := work(c, run, slices.Concat(sides[first:], sides[:first])); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
