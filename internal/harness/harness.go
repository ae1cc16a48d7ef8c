// Package harness runs a cluster as child processes of a holdfast binary, on
// loopback, for the demo, integration tests, chaos and benchmarks.
//
// Children never outlive their parent. Each has its own process group, so
// Ctrl-C reaches the parent alone, and each is signalled only by its own id.
package harness

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/local/site"
)

// Options shape a cluster.
type Options struct {
	// Binary is the path of holdfast.
	Binary string
	// Dir is the cluster's folder, which is reopened if it holds a cluster.
	// If it is empty, a temporary one is made, and removed by Close.
	Dir                 string
	Coordinators, Nodes int      // 0 means 3 and 8
	Zones               []string // dealt to the nodes in turn
	BasePort            int      // 0 finds free ports
	Set                 []string // KEY=VALUE, as for init
	// Env holds further KEY=VALUE pairs by member; those under "" are for all.
	Env map[string][]string
	// Wrap goes before "coordinator" on a coordinator's command line.
	Wrap []string
}

// Cluster is safe for concurrent use. Its members are c1, c2, ... and n1, n2, ...
type Cluster struct {
	*site.Site
	binary    string
	wrap      []string
	temporary bool

	mu       sync.Mutex
	env      map[string][]string
	children map[string]*child
	closed   bool
}

// Start is New, LaunchAll and WaitReady. The context bounds only the wait.
func Start(ctx context.Context, opts Options) (*Cluster, error) {
	c, err := New(opts)
	if err != nil {
		return nil, err
	}
	if err = c.LaunchAll(); err == nil {
		err = c.WaitReady(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// New writes the cluster's folder and starts nothing, so that a caller can
// call Configure or Proxy first.
func New(opts Options) (c *Cluster, err error) {
	c = &Cluster{temporary: opts.Dir == "", wrap: slices.Clone(opts.Wrap), env: map[string][]string{}, children: map[string]*child{}}
	if c.binary, err = exec.LookPath(opts.Binary); err != nil {
		return nil, err
	}
	for name, env := range opts.Env {
		c.env[name] = slices.Clone(env)
	}
	if c.temporary {
		if opts.Dir, err = os.MkdirTemp("", "holdfast-"); err != nil {
			return nil, err
		}
	}
	c.Site, err = site.Open(opts.Dir, site.Options{Coordinators: opts.Coordinators, Nodes: opts.Nodes, Zones: opts.Zones, BasePort: opts.BasePort, Set: opts.Set})
	if err != nil {
		if c.temporary {
			os.RemoveAll(opts.Dir)
		}
		return nil, err
	}
	return c, nil
}

// LaunchAll starts every member that is not running.
func (c *Cluster) LaunchAll() error {
	for _, name := range append(c.Coordinators(), c.Nodes()...) {
		if c.Pid(name) != 0 {
			continue
		}
		if err := c.Launch(name); err != nil {
			return err
		}
	}
	return nil
}

// WaitReady waits until there is a leader, and every member that was launched
// and neither stopped nor paused accepts connections and is alive in its status.
// If one of them exits meanwhile, the error holds the end of its log.
func (c *Cluster) WaitReady(ctx context.Context) error {
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var names []string
	c.mu.Lock()
	for name, ch := range c.children {
		if ch.paused {
			continue
		}
		names = append(names, name)
		wg.Go(func() {
			select {
			case <-ch.done:
				cancel(c.exitError(name, ch))
			case <-ctx.Done():
			}
		})
	}
	c.mu.Unlock()
	slices.Sort(names)
	// After a quick restart, the leader may never have seen the member go.
	for _, name := range names {
		if err := c.AwaitListening(ctx, name); err != nil {
			return err
		}
	}
	_, err := c.Await(ctx, site.InState(api.Alive, names...))
	return err
}

// Command prepares a run of the binary as the cluster's administrator.
func (c *Cluster) Command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, c.binary, args...)
	cmd.Env = append(os.Environ(), "HOLDFAST_CONFIG="+c.ClientConfig())
	return cmd
}

// LogFile is where a member's output goes, over all its runs.
func (c *Cluster) LogFile(name string) string { return filepath.Join(c.Dir(), name+".log") }

// LogTail returns the last 4 KiB of a member's log.
func (c *Cluster) LogTail(name string) string {
	text, err := os.ReadFile(c.LogFile(name))
	if err != nil {
		return err.Error()
	}
	return string(text[max(0, len(text)-4<<10):])
}

func (c *Cluster) exitError(name string, ch *child) error {
	return fmt.Errorf("%s ended with %s; its log ends:\n%s", name, ch.cmd.ProcessState, c.LogTail(name))
}

// Close kills every member and waits for it, and removes a temporary folder.
func (c *Cluster) Close() error {
	c.mu.Lock()
	children := c.children
	c.children, c.closed = map[string]*child{}, true
	c.mu.Unlock()
	var errs []error
	for _, ch := range children {
		errs = append(errs, ch.kill())
	}
	for _, ch := range children {
		<-ch.done
	}
	c.Release()
	if c.temporary {
		errs = append(errs, os.RemoveAll(c.Dir()))
	}
	return errors.Join(errs...)
}
