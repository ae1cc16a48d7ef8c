// Package consensus is the one package that knows Raft. It keeps the catalog
// replicated, and offers on every coordinator writes that take effect at most
// once and reads that are linearizable.
package consensus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
)

// Log is one coordinator's copy of the replicated log and the catalog.
type Log struct {
	name    string
	id      *identity.Identity
	cfg     clusterconfig.Catalog
	log     *slog.Logger
	disk    *disk
	machine *machine
	wire    *transport
	raft    *raft.Raft
	peers   *http.Transport

	leading atomic.Pointer[term] // nil unless this is a leader that is ready
	leaders wait.Signal          // raised when the leader changes or gets ready
	synced  atomic.Bool          // a read has succeeded since the start

	installs installs

	ctx     context.Context // ends at Close
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Open starts Raft on a coordinator's data directory. It founds a cluster only
// if init has left the list of founders there. On an empty directory it waits
// for a leader to call.
func Open(cfg clusterconfig.Coordinator, id *identity.Identity, log *slog.Logger) (*Log, error) {
	if err := foundOnce(cfg.Data); err != nil {
		return nil, err
	}
	d, err := openDisk(raftDir(cfg.Data))
	if err != nil {
		return nil, err
	}
	l := &Log{name: cfg.Name, id: id, cfg: cfg.Catalog, log: log, disk: d, machine: newMachine(log), peers: link.NewTransport(id)}
	l.ctx, l.stop = context.WithCancel(context.Background())

	conf := raft.DefaultConfig()
	conf.LocalID, conf.Logger, conf.NoLegacyTelemetry = raft.ServerID(cfg.Name), newLogger(l.ctx, log), true
	conf.HeartbeatTimeout, conf.ElectionTimeout, conf.LeaderLeaseTimeout = cfg.Catalog.ElectionTimeout, cfg.Catalog.ElectionTimeout, cfg.Catalog.ElectionTimeout
	conf.CommitTimeout = 20 * time.Millisecond // bounds a follower's wait in a read
	conf.MaxAppendEntries = 256
	conf.ShutdownOnRemove = false
	conf.SnapshotThreshold = math.MaxInt64 // see keepSnapshots
	conf.TrailingLogs = uint64(cfg.Catalog.SnapshotEvery)
	l.wire = newTransport(l, cfg.Advertise, conf.Logger)
	err = d.guard(func() error {
		cache, err := raft.NewLogCache(512, d)
		if err == nil {
			l.raft, err = raft.NewRaft(conf, l.machine, cache, d, steadyStore{d.snapshots, d.dir}, l.wire)
		}
		return err
	})
	if err != nil {
		l.stop()
		return nil, errors.Join(d.damaged(err), l.wire.Close(), d.Close())
	}
	l.running.Go(l.wire.screen)
	l.running.Go(l.watchLeaders)
	l.running.Go(l.catchUp)
	l.running.Go(l.keepSnapshots)
	return l, nil
}

// Close stops Raft. Calls that are waiting fail.
func (l *Log) Close() error {
	l.stop()
	stopped := l.raft.Shutdown()
	l.wire.stream.Close() // Raft waits for calls that are under way
	err := stopped.Error()
	l.running.Wait()
	l.peers.CloseIdleConnections()
	return errors.Join(err, l.disk.Close())
}

// View returns this coordinator's copy of the catalog, which may be behind.
func (l *Log) View() *catalog.State { return l.machine.view.Load() }

// Changed returns a channel that is closed when View next changes.
func (l *Log) Changed() <-chan struct{} { return l.machine.changed.Next() }

// Leader returns the name and address of the leader, if one is known.
func (l *Log) Leader() (name, address string) {
	addr, id := l.raft.LeaderWithID()
	return string(id), string(addr)
}

// Leading reports whether this coordinator is the leader.
func (l *Log) Leading() bool { return l.leading.Load() != nil }

// Ready says why this coordinator cannot serve, or returns nil.
func (l *Log) Ready() error {
	ctx, cancel := context.WithTimeout(l.ctx, time.Second)
	defer cancel()
	_, err := l.Read(ctx)
	return err
}

func (l *Log) watchLeaders() {
	seen := make(chan raft.Observation, 16)
	l.raft.RegisterObserver(raft.NewObserver(seen, false, func(o *raft.Observation) bool {
		_, ok := o.Data.(raft.LeaderObservation)
		return ok
	}))
	for {
		select {
		case <-seen:
			if name, _ := l.Leader(); name != "" {
				l.log.Info("the coordinators have a leader", "leader", name)
			}
			l.leaders.Raise()
		case <-l.ctx.Done():
			return
		}
	}
}

// catchUp gives a coordinator that started empty its voice. It may have lost
// entries that it had acknowledged, so until it holds all that is committed its
// vote could elect a leader that lacks them.
func (l *Log) catchUp() {
	for !l.disk.whole.Load() && wait.For(l.ctx, 100*time.Millisecond) {
		if _, err := l.Read(l.ctx); err != nil {
			continue
		}
		if err := l.disk.markWhole(); err != nil {
			l.log.Error("cannot write to the log", "error", err)
		} else {
			l.log.Info("caught up with the other coordinators")
		}
	}
}

// await waits for a future, which may never end once Raft has shut down.
func (l *Log) await(ctx context.Context, f raft.Future) error {
	done := make(chan error, 1)
	go func() { done <- f.Error() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-l.ctx.Done():
		return fmt.Errorf("coordinator %s is shutting down", l.name)
	}
}
