package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

const marker = "marks/last"

// mark writes an object. Its revision is its index in the log.
func (c *cluster) mark(ctx context.Context) (uint64, error) {
	o, err := c.client.Put(ctx, marker, strings.NewReader("here"), client.PutOptions{})
	return o.Revision, err
}

// awaitServing waits until one coordinator answers a read, for which it must have caught up.
func (c *cluster) awaitServing(ctx context.Context, name string) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	m, err := c.Member(name)
	if err == nil {
		err = c.AwaitListening(ctx, name)
	}
	if err != nil {
		return err
	}
	for {
		_, err := link.Call(ctx, c.Conn().Pin(m.Listen), api.Stat, api.Name{Name: marker})
		if !errors.Is(err, api.Unavailable) || ctx.Err() != nil {
			return err
		}
	}
}

// relaunch starts a coordinator, and says how long it took to serve.
func (c *cluster) relaunch(ctx context.Context, name string) (time.Duration, error) {
	start := time.Now()
	if err := c.Launch(name); err != nil {
		return 0, err
	}
	if err := c.awaitServing(ctx, name); err != nil {
		return 0, err
	}
	took := time.Since(start)
	return took, c.ready(ctx)
}

// logSince reports the size of all entries since a mark. It kills a follower to
// open its log, and returns that one's name and the time of its restart.
func (g *growth) logSince(ctx context.Context, first uint64, name string, stripes int, note string) (string, time.Duration, error) {
	last, err := g.mark(ctx)
	if err != nil {
		return "", 0, err
	}
	leader, err := g.Leader(ctx)
	if err != nil {
		return "", 0, err
	}
	follower := slices.DeleteFunc(g.Coordinators(), func(c string) bool { return c == leader })[0]
	if err := errors.Join(g.awaitServing(ctx, follower), g.Kill(follower)); err != nil {
		return "", 0, err
	}
	g.watcher.takeAnonymous(follower) // the next peak is the restart's
	size, err := entryBytes(filepath.Join(g.raftDir(follower), "log.db"), first+1, last)
	switch {
	case errors.Is(err, raft.ErrLogNotFound):
		fmt.Fprintf(g.progress, "%s is not measured: a snapshot trimmed some of the round's %d entries; raise catalog.snapshot_every\n", name, last-first-1)
	case err != nil:
		return "", 0, err
	default:
		g.say(name, float64(size)/float64(stripes), "B/stripe", fmt.Sprintf("the commands of %d entries in a follower's log, without Raft's framing%s", last-first-1, note))
	}
	took, err := g.relaunch(ctx, follower)
	return follower, took, err
}

func entryBytes(path string, from, end uint64) (size int, err error) {
	log, err := raftboltdb.NewBoltStore(path)
	if err != nil {
		return 0, err
	}
	defer log.Close()
	for index := from; index < end; index++ {
		var entry raft.Log
		if err := log.GetLog(index, &entry); err != nil {
			return 0, err
		}
		size += len(entry.Data)
	}
	return size, nil
}
