package consensus

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/holdfast/holdfast/coordinator/internal/wait"
)

// keepSnapshots takes snapshots as they fall due, and trims the log after each.
func (l *Log) keepSnapshots() {
	// Large catalogs take theirs at different times, so that a quorum is seldom busy.
	for early := rand.Float64() / 4; wait.For(l.ctx, time.Second); {
		work := l.machine.work.Load()
		if work < l.snapshotAfter(int((1-early)*float64(l.View().StripeCount()))) {
			continue
		}
		early = rand.Float64() / 4
		conf := l.raft.ReloadableConfig()
		conf.TrailingLogs = trailingEntries(l.cfg.SnapshotEvery, l.machine.entries.Swap(0), l.machine.bytes.Swap(0))
		_ = l.raft.ReloadConfig(conf) // any number is valid
		if err := l.await(l.ctx, l.raft.Snapshot()); err == nil {
			l.machine.work.Add(-work)
		} else if l.ctx.Err() == nil {
			l.log.Error("cannot take a snapshot", "error", err)
			wait.For(l.ctx, 10*time.Second)
		}
	}
}

// snapshotAfter is how much the log may hold: an eighth as much as the catalog.
// So the cost per write stays flat as the catalog grows, and Bolt's file, which is
// mapped and half empty, stays a small part of the resident memory.
//
// A follower that is sent a snapshot needs all the entries after it. If those went
// before it had worked them off, it would be sent one snapshot after another.
func (l *Log) snapshotAfter(stripes int) int64 {
	share := 8
	if l.installs.recent() {
		share = 2
	}
	return int64(max(l.cfg.SnapshotEvery, stripes/share))
}

// installs follows the snapshots that this coordinator sends to others.
type installs struct {
	mu      sync.Mutex
	running int
	until   time.Time
}

// during runs one. Its follower then gets twice as long again for its backlog.
func (i *installs) during(install func() error) error {
	started := time.Now()
	i.mu.Lock()
	i.running++
	i.mu.Unlock()
	err := install()
	i.mu.Lock()
	defer i.mu.Unlock()
	i.running--
	if until := time.Now().Add(2 * time.Since(started)); err == nil && until.After(i.until) {
		i.until = until
	}
	return err
}

func (i *installs) recent() bool {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.running > 0 || time.Now().Before(i.until)
}

// trailingEntries is how many entries to keep after a snapshot, for followers that
// lag: most, or fewer if they have lately been large, as those of renewals are.
func trailingEntries(most int, entries, bytes int64) uint64 {
	const trailingBytes = 32 << 20
	if bytes > trailingBytes {
		return uint64(min(int64(most), max(1, entries*trailingBytes/bytes)))
	}
	return uint64(most)
}

// syncStep is how much of a snapshot may wait for the disk. One sync at the end of a
// large one would hold up the log's own syncs, and so all writes.
const syncStep = 8 << 20

// steadyStore is Raft's store of snapshots in dir, which it syncs as they are written.
type steadyStore struct {
	*raft.FileSnapshotStore
	dir string
}

func (s steadyStore) Create(version raft.SnapshotVersion, index, term uint64, members raft.Configuration, membersIndex uint64, t raft.Transport) (raft.SnapshotSink, error) {
	sink, err := s.FileSnapshotStore.Create(version, index, term, members, membersIndex, t)
	if err != nil {
		return nil, err
	}
	return &steadySink{SnapshotSink: sink, path: filepath.Join(s.dir, "snapshots", sink.ID()+".tmp", "state.bin")}, nil
}

type steadySink struct {
	raft.SnapshotSink
	path     string
	unsynced int
}

func (s *steadySink) Write(p []byte) (int, error) {
	n, err := s.SnapshotSink.Write(p)
	if s.unsynced += n; err != nil || s.unsynced < syncStep {
		return n, err
	}
	s.unsynced = 0
	f, err := os.OpenFile(s.path, os.O_WRONLY, 0)
	if err != nil {
		return n, err
	}
	return n, errors.Join(f.Sync(), f.Close())
}
