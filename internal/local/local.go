// Package local runs a whole cluster in one process, on real loopback sockets,
// Raft logs and disks. It serves "holdfast dev" and tests.
package local

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"syscall"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/local/site"
	"github.com/holdfast/holdfast/node"
)

// Options shape a new cluster. Only Log applies to one that is reopened.
type Options struct {
	Coordinators, Nodes int          // 0 means 3 and 8
	BasePort            int          // 0 finds free ports
	Set                 []string     // KEY=VALUE, as for init
	Log                 *slog.Logger // nil discards
}

// Cluster is safe for concurrent use. Its members are c1, c2, ... and n1, n2, ...
type Cluster struct {
	*site.Site
	log *slog.Logger

	mu      sync.Mutex
	running map[string]io.Closer
}

// Start makes a cluster in dir, unless it holds one already, and starts every
// member. It returns once there is a leader and all nodes are alive. The
// context bounds only that wait.
func Start(ctx context.Context, dir string, opts Options) (*Cluster, error) {
	s, err := site.Open(dir, site.Options{Coordinators: opts.Coordinators, Nodes: opts.Nodes, BasePort: opts.BasePort, Set: opts.Set})
	if err != nil {
		return nil, err
	}
	c := &Cluster{Site: s, log: opts.Log, running: map[string]io.Closer{}}
	if c.log == nil {
		c.log = slog.New(slog.DiscardHandler)
	}
	for _, name := range append(s.Coordinators(), s.Nodes()...) {
		if err := c.Resume(name); err != nil {
			return nil, errors.Join(err, c.Close())
		}
	}
	if _, err := s.Await(ctx, site.InState(api.Alive, s.Nodes()...)); err != nil {
		return nil, errors.Join(fmt.Errorf("starting the cluster in %s: %w", dir, err), c.Close())
	}
	return c, nil
}

// Resume starts a member that is stopped, or whose folder is new. It does not
// wait for the others to notice; Await does.
func (c *Cluster) Resume(name string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.running[name] != nil {
		return fmt.Errorf("%s is running already", name)
	}
	// While this process forks, the child holds on to sockets that were just closed.
	for tries := 1; ; tries++ {
		member, err := c.start(name)
		if err == nil {
			c.running[name] = member
			return nil
		}
		if !errors.Is(err, syscall.EADDRINUSE) || tries == 20 {
			return fmt.Errorf("starting %s: %w", name, err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func (c *Cluster) start(name string) (io.Closer, error) {
	kind, err := c.Kind(name)
	if err != nil {
		return nil, err
	}
	log := c.log.With("member", name)
	if kind == identity.Coordinator {
		cfg, err := clusterconfig.LoadCoordinator(c.Config(name))
		if err != nil {
			return nil, err
		}
		return coordinator.Start(cfg, log)
	}
	cfg, err := clusterconfig.LoadNode(c.Config(name))
	if err != nil {
		return nil, err
	}
	return node.Start(cfg, log)
}

// Stop ends a member gracefully.
func (c *Cluster) Stop(name string) error {
	c.mu.Lock()
	member := c.running[name]
	delete(c.running, name)
	c.mu.Unlock()
	if member == nil {
		return fmt.Errorf("%s is not running", name)
	}
	return member.Close()
}

// Close stops every member. The folder stays.
func (c *Cluster) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.Release()
	c.Conn().Close()
	// Coordinators go first, so that they blame no node for leaving.
	return errors.Join(c.closeAll(true), c.closeAll(false))
}

func (c *Cluster) closeAll(coordinators bool) error {
	errs := make([]error, len(c.running))
	var wg sync.WaitGroup
	for name, member := range c.running {
		if _, ok := member.(*coordinator.Coordinator); ok == coordinators {
			delete(c.running, name)
			slot := &errs[len(c.running)]
			wg.Go(func() { *slot = member.Close() })
		}
	}
	wg.Wait()
	return errors.Join(errs...)
}
