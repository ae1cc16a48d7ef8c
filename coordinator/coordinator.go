// Package coordinator runs a coordinator: a member of the Raft group that keeps
// the catalog, splits objects over the nodes, audits them and repairs them.
//
// A write is acknowledged only when its chunks are synced and its record is
// committed, and a token's point is sent to the nodes only when its spending is.
// This package wires the parts, which are in the folder internal.
package coordinator

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/backup"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/health"
	"github.com/holdfast/holdfast/coordinator/internal/leases"
	"github.com/holdfast/holdfast/coordinator/internal/members"
	"github.com/holdfast/holdfast/coordinator/internal/notify"
	"github.com/holdfast/holdfast/coordinator/internal/objects"
	"github.com/holdfast/holdfast/coordinator/internal/port"
	"github.com/holdfast/holdfast/coordinator/internal/reclaim"
	"github.com/holdfast/holdfast/coordinator/internal/repair"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/coordinator/internal/rounds"
	"github.com/holdfast/holdfast/coordinator/internal/server"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/gossip"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/internal/watch"
)

const (
	handOverTimeout = 3 * time.Second
	// finishTimeout is how long Close lets running requests go on.
	finishTimeout = 30 * time.Second
)

// Coordinator is a running coordinator.
type Coordinator struct {
	// undo closes what has been opened, the last first.
	undo  []func() error
	close func() error
}

// Start opens the data directory, joins the other coordinators and starts to
// serve. It does not wait for a leader. On an empty data directory it copies the
// catalog from the others. A nil log discards the messages.
func Start(cfg clusterconfig.Coordinator, log *slog.Logger) (*Coordinator, error) {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	c := new(Coordinator)
	c.close = sync.OnceValue(func() (err error) {
		for i := len(c.undo) - 1; i >= 0; i-- {
			err = errors.Join(err, c.undo[i]())
		}
		return err
	})
	if err := c.start(cfg, log); err != nil {
		return nil, errors.Join(fmt.Errorf("coordinator %s: %w", cfg.Name, err), c.close())
	}
	return c, nil
}

// Close hands over the leadership, finishes the running requests and stops.
func (c *Coordinator) Close() error { return c.close() }

func (c *Coordinator) later(undo func() error) { c.undo = append(c.undo, undo) }

func (c *Coordinator) start(cfg clusterconfig.Coordinator, log *slog.Logger) error {
	shape, err := shapeOf(cfg.Settings)
	if err != nil {
		return err
	}
	home, err := openHome(cfg)
	if err != nil {
		return err
	}
	c.later(home.dir.Close)
	id, keys := home.id, home.keys
	if err := members.RenewOwn(id, keys, cfg.Certificates.Lifetime); err != nil {
		log.Error("cannot renew this coordinator's certificate", "error", err)
	}
	rumours, err := gossip.Start(gossip.Config{
		Self:   gossip.Hint{Name: cfg.Name, Kind: identity.Coordinator, Address: cfg.Advertise},
		Listen: cfg.Gossip.Listen, Advertise: cfg.Gossip.Advertise, Seeds: cfg.Gossip.Seeds, Key: cfg.Gossip.Key, Log: log,
	})
	if err != nil {
		return err
	}
	c.later(rumours.Close)
	catalog, err := consensus.Open(cfg, id, log)
	if err != nil {
		return err
	}
	c.later(catalog.Close)
	// Not before now: a large catalog takes a while to load, and a caller that is
	// refused turns to another coordinator sooner than one that is kept waiting.
	tls, err := port.Listen(cfg.Listen)
	if err != nil {
		return err
	}
	c.later(tls.Close)
	tls.Serve(id, catalog.AcceptRaft, log)

	nodes := roster.New(id, catalog, log)
	keeper := leases.NewKeeper(catalog, cfg.Reclaim.Lease)
	mover := transfer.New(keys.Master, shape, transfer.Pace{Pace: nodeapi.Pace{Rate: cfg.Audit.Rate}, Timeout: cfg.Audit.Timeout}, catalog, nodes)
	webhook := notify.New(cfg.Webhook.URL, keys.Cluster, log)
	runner := &rounds.Runner{Catalog: catalog, Roster: nodes, Mover: mover, Every: cfg.Audit.Every, Log: log, Finished: announce(webhook, log)}
	parts := server.Parts{
		Catalog:   catalog,
		Objects:   objects.New(catalog, keeper, mover, log),
		Repairer:  repair.New(catalog, nodes, mover, keeper, cfg.Repair, log),
		Reclaimer: reclaim.New(catalog, nodes, mover, cfg.Reclaim, log),
		Office:    members.New(cfg, id, keys, catalog, nodes, log),
		Monitor:   &health.Monitor{Cluster: keys.Cluster, Settings: cfg.Settings, Catalog: catalog, Roster: nodes},
		Backups:   &backup.Taker{Catalog: catalog, Cluster: keys.Cluster, Log: log, Header: backup.Header{Keys: keys.Encode(), Settings: cfg.Settings}},
		Rate:      cfg.Clients.Rate,
		Log:       log,
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(parts.Monitor, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	metrics, err := watch.Serve(cfg.Metrics, registry, catalog.Ready)
	if err != nil {
		return err
	}
	c.later(metrics.Close)

	duties := together(
		func(ctx context.Context) { nodes.Discover(ctx, rumours) },
		runner.Run, parts.Repairer.Run, parts.Reclaimer.Run, parts.Office.Lead, parts.Backups.Run, keeper.Expire,
	)
	c.run(together(nodes.Run, keeper.Run, mover.Run, webhook.Run, parts.Office.Run, func(ctx context.Context) { catalog.Lead(ctx, duties) }))
	c.serve(server.New(parts, registry), tls, catalog)
	log.Info("the coordinator is up", "cluster", keys.Cluster, "listen", cfg.Listen)
	return nil
}

// together makes one task of several.
func together(tasks ...func(context.Context)) func(context.Context) {
	return func(ctx context.Context) {
		var running sync.WaitGroup
		for _, task := range tasks {
			running.Go(func() { task(ctx) })
		}
		running.Wait()
	}
}

// run keeps a task going until Close.
func (c *Coordinator) run(task func(context.Context)) {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { task(ctx) })
	c.later(func() error {
		stop()
		running.Wait()
		return nil
	})
}

// serve answers requests until Close. Raft outlives them, so that they can commit.
func (c *Coordinator) serve(s *http.Server, p *port.Port, catalog *consensus.Log) {
	var serving sync.WaitGroup
	serving.Go(func() { _ = s.Serve(p.HTTP) }) // ends only when the queue is closed
	within := func(limit time.Duration, step func(context.Context)) {
		ctx, cancel := context.WithTimeout(context.Background(), limit)
		defer cancel()
		step(ctx)
	}
	c.later(func() error {
		defer serving.Wait()
		within(handOverTimeout, catalog.HandOver)
		within(finishTimeout, func(ctx context.Context) { _ = s.Shutdown(ctx) })
		return s.Close()
	})
}

func announce(webhook *notify.Webhook, log *slog.Logger) func(api.Report) {
	return func(r api.Report) {
		log.Info("a round has ended", "round", r.Round, "stripes", r.Stripes, "bytes_checked", r.BytesChecked, "bytes_transferred", r.BytesTransferred)
		if !r.Clean() {
			log.Warn("a round has findings", "round", r.Round, "findings", health.Findings(r))
			webhook.Post(health.Findings(r), r)
		}
	}
}
