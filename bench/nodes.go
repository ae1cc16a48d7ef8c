package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/local/site"
)

// say prints one result at once.
func say(w io.Writer, size int, name string, value float64, unit, note string) {
	fmt.Fprintf(w, "%-8d %-24s %9s %-10s %s\n", size, name, figure(value), unit, note)
}

func cpuNote(u usage, amount float64, unit string) string {
	per := u.cpuPer(amount)
	return fmt.Sprintf("CPU %s: load %s, coordinators %s, nodes %s", unit, figure(per[loadGroup]), figure(per[coordinatorGroup]), figure(per[nodeGroup]))
}

// manyNodes times a round, and how long the leader takes to call a node dead.
func manyNodes(ctx context.Context, c *cluster, objects int, out io.Writer) error {
	names := c.Nodes()
	n := len(names)
	say(out, n, "start-up", c.startUp.Seconds(), "s", "from the first launch until the leader sees every member alive")

	l := newLoad("small", objects, 4<<10, 32)
	u, err := c.processes().measure(func() error { return l.putAll(ctx, nativeStore{c}, "bench") })
	if err != nil {
		return err
	}
	say(out, n, "put", float64(objects)/u.seconds, "objects/s", cpuNote(u, float64(objects)/1e6, "µs/object"))
	for i := range roundsBeforeRenewal {
		var r api.Report
		u, err := c.processes().measure(func() (err error) {
			r, err = c.cleanRound(ctx, "bench", objects)
			return err
		})
		if err != nil {
			return err
		}
		say(out, n, fmt.Sprint("round-", i+1), u.seconds, "s", fmt.Sprintf("%s, %s B/chunk; %s",
			console.Count(objects, "stripe"), figure(float64(r.BytesTransferred)/float64(chunksOf(r))), cpuNote(u, 1, "s")))
	}
	for i, fault := range []struct {
		name  string
		cause func(string) error
	}{{"detect-sigkill", func(name string) error { return c.Kill(name) }}, {"detect-sigstop", c.Pause}} {
		if err := c.ready(ctx); err != nil {
			return err
		}
		start := time.Now()
		if err := fault.cause(names[i]); err != nil {
			return err
		}
		wait, cancel := context.WithTimeout(ctx, patience)
		status, err := c.Await(wait, site.InState(api.Dead, names[i]))
		cancel()
		if err != nil {
			return err
		}
		dead := 0
		for _, node := range status.Nodes {
			if node.State == api.Dead {
				dead++
			}
		}
		say(out, n, fault.name, time.Since(start).Seconds(), "s", fmt.Sprintf("until the status says dead; %d running nodes were called dead too", dead-i-1))
	}
	return nil
}
