package main

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// afterSnapshot is counted as part of a snapshot, since the log is trimmed then.
const afterSnapshot = 500 * time.Millisecond

type span struct{ from, to time.Time }

// watcher samples what the kernel keeps no record of: when the coordinators
// take snapshots, and the peaks of their memory across restarts.
type watcher struct {
	mu        sync.Mutex
	snapshots map[string]span // by folder
	anonymous map[string]int64
	resident  int64
}

func (c *cluster) raftDir(name string) string { return filepath.Join(c.Dir(), name, "data", "raft") }

func (w *watcher) run(ctx context.Context, c *cluster) {
	names, finished := c.Coordinators(), map[string]bool{}
	for ; ctx.Err() == nil; time.Sleep(25 * time.Millisecond) {
		for _, name := range names {
			// A coordinator that is down has no status, and adds nothing.
			status, _ := procFields(c.Pid(name), "status")
			entries, _ := os.ReadDir(filepath.Join(c.raftDir(name), "snapshots"))
			w.mu.Lock()
			w.anonymous[name], w.resident = max(w.anonymous[name], status["RssAnon"]), max(w.resident, status["VmHWM"])
			for _, e := range entries {
				// The folder is TERM-INDEX-START, with .tmp until it is whole.
				id, partial := strings.CutSuffix(e.Name(), ".tmp")
				start, err := strconv.ParseInt(id[strings.LastIndex(id, "-")+1:], 10, 64)
				if key := name + "/" + id; err == nil && !finished[key] {
					w.snapshots[key], finished[key] = span{time.UnixMilli(start), time.Now()}, !partial
				}
			}
			w.mu.Unlock()
		}
	}
}

// peakResident returns the most that any coordinator has had resident.
func (w *watcher) peakResident() int64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.resident
}

// takeAnonymous returns a coordinator's peak of anonymous memory since the last call.
func (w *watcher) takeAnonymous(name string) int64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	defer delete(w.anonymous, name)
	return w.anonymous[name]
}

// between returns the snapshots that began in a span.
func (w *watcher) between(s span) (found []span) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, snapshot := range w.snapshots {
		if snapshot.from.After(s.from) && snapshot.from.Before(s.to) {
			found = append(found, snapshot)
		}
	}
	return found
}

// gaps sums up the times between events.
type gaps struct {
	longest, sum time.Duration
	count        int
}

func (g *gaps) add(d time.Duration) {
	g.longest, g.sum, g.count = max(g.longest, d), g.sum+d, g.count+1
}

func (g gaps) mean() time.Duration { return g.sum / time.Duration(max(g.count, 1)) }

// splitGaps looks between sorted times, and tells the gaps that touch a snapshot from the others.
func splitGaps(times []time.Time, snapshots []span) (during, without gaps) {
	for i := 1; i < len(times); i++ {
		from, to := times[i-1], times[i]
		if slices.ContainsFunc(snapshots, func(s span) bool { return to.After(s.from) && from.Before(s.to.Add(afterSnapshot)) }) {
			during.add(to.Sub(from))
		} else {
			without.add(to.Sub(from))
		}
	}
	return during, without
}
