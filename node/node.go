// Package node runs a storage node: it keeps chunks on a disk, serves them to
// the coordinators of its cluster, and answers their challenges from the disk.
// It knows nothing of objects, tokens or keys to the data.
package node

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/gossip"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/internal/watch"
	"github.com/holdfast/holdfast/node/internal/disk"
	"github.com/holdfast/holdfast/node/internal/service"
	"github.com/holdfast/holdfast/node/internal/store"
)

const closeGrace = 20 * time.Second

// Node is a running node.
type Node struct {
	stops []func() error // in the order of starting
	once  sync.Once
	err   error
}

// Start opens the node's data directory and begins to serve. It fails if the
// directory is missing, is another member's, or is in use. A nil log discards.
func Start(cfg clusterconfig.Node, log *slog.Logger) (*Node, error) {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	n := new(Node)
	if err := n.start(cfg, log); err != nil {
		_ = n.Close()
		return nil, fmt.Errorf("node %s: %w", cfg.Name, err)
	}
	return n, nil
}

func (n *Node) start(cfg clusterconfig.Node, log *slog.Logger) error {
	id, err := identity.Load(cfg.TLS.CA, cfg.TLS.Cert, cfg.TLS.Key)
	if err != nil {
		return err
	}
	if p := id.Principal(); p.Kind != identity.Node || p.Name != cfg.Name {
		return fmt.Errorf("%s is the certificate of %s", cfg.TLS.Cert, p)
	}
	dir, err := datadir.Open(cfg.Data, id.Principal())
	if err != nil {
		return err
	}
	n.stops = append(n.stops, dir.Close)

	revoked, err := service.LoadRevoked(filepath.Join(cfg.Data, "revoked.json"))
	if err != nil {
		return err
	}
	chunks, err := store.Open(mountedFS{disk.OS(cfg.Data), dir}, store.Options{Capacity: cfg.Capacity, Reserve: cfg.Reserve, Log: log})
	if err != nil {
		return fmt.Errorf("%s: %w", cfg.Data, err)
	}
	n.stops = append(n.stops, within("closing the store", chunks.Close))
	address := cmp.Or(cfg.Advertise, cfg.Listen)
	backend := service.New(id, cfg.Zone, address, chunks, revoked, log)

	health := &health{dir: dir, store: chunks, id: id}
	metrics, err := watch.Serve(cfg.Metrics, backend.Registry(), health.ready)
	if err != nil {
		return err
	}
	n.stops = append(n.stops, metrics.Close)

	listener, err := net.Listen("tcp", cfg.Listen)
	if err != nil {
		return err
	}
	server := nodeapi.Serve(listener, id, mountedBackend{backend, dir}, log)
	n.stops = append(n.stops, func() error { return server.Shutdown(closeGrace) })

	usage := chunks.Usage()
	members, err := gossip.Start(gossip.Config{
		Self:   gossip.Hint{Name: cfg.Name, Kind: identity.Node, Address: address, Free: usage.Free},
		Listen: cfg.Gossip.Listen, Advertise: cfg.Gossip.Advertise, Seeds: cfg.Gossip.Seeds, Key: cfg.Gossip.Key, Log: log,
	})
	if err != nil {
		return err
	}
	n.stops = append(n.stops, members.Close, within("measuring the disk", health.follow(members.SetFree)))
	log.Info("node is serving", "address", address, "chunks", usage.Chunks, "used", usage.Used, "free", usage.Free)
	return nil
}

// Close stops taking requests, gives running ones up to 20 seconds to finish,
// and releases the data directory. It may be called more than once.
func (n *Node) Close() error {
	n.once.Do(func() {
		for _, stop := range slices.Backward(n.stops) {
			n.err = errors.Join(n.err, stop())
		}
	})
	return n.err
}

// within keeps a step of Close that touches the disk from hanging with it.
func within(step string, stop func()) func() error {
	return func() error {
		done := make(chan struct{})
		go func() {
			defer close(done)
			stop()
		}()
		select {
		case <-done:
			return nil
		case <-time.After(5 * time.Second):
			return fmt.Errorf("%s: the disk does not respond", step)
		}
	}
}
