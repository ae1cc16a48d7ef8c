// Package chaos runs a scratch cluster of real processes under a seeded schedule
// of crashes, damage and cheating, and checks the promises that holdfast makes.
//
// Every node stands behind a proxy that sees its challenges and can cheat for it.
// Package workload judges what clients saw, and package ledger what the audits
// said. The seed fixes the faults and their order, though not the timing.
package chaos

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/harness"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

const (
	defaultPatience = 90 * time.Second
	// The cluster keeps the default shape of stripes, and the default r and e.
	dataChunks, spareChunks, paritySymbols = 4, 2, 4
	stripeChunks                           = dataChunks + spareChunks
)

// scheme gives the protocol and the hash family of a seed's cluster. Half of all
// seeds have the default protocol, and four in five the default family.
func scheme(seed uint64) (protocol, family string) {
	if protocol, family = []string{"sum", "parity", "parity", "each"}[seed%4], "polynomial"; seed%5 == 0 {
		family = "karp-rabin"
	}
	return protocol, family
}

// settings shorten what takes hours in a real cluster. Elections keep their
// default, since they are timed.
func settings(protocol, family string) []string {
	return []string{
		"audit.protocol=" + protocol, "audit.family=" + family,
		"audit.every=7s", "audit.timeout=2s", "repair.grace=3s", "catalog.snapshot_every=64",
		"reclaim.every=3s", "reclaim.lease=4s", "reclaim.trash=20s",
	}
}

// Options shape a run.
type Options struct {
	// Binary is the path of holdfast.
	Binary string
	Seed   uint64
	// No episode starts after Duration, unless Episodes fixes their number.
	Duration time.Duration
	Episodes int
	// Only limits the schedule to the faults of these names.
	Only []string
	// Patience is how long the cluster may take over any one thing; 0 is 90 s.
	Patience time.Duration
	// Timeline gets a line for each event as it happens. It may be nil.
	Timeline io.Writer
}

// run is one cluster with all that is known about it.
type run struct {
	Options
	started time.Time
	cluster *harness.Cluster
	// The members' names stay the same, even while a restore moves their folders.
	coordinators, nodes []string
	proxies             map[string]*cheat.Proxy
	behind              map[string]*nodeapi.Client // the nodes themselves
	work                *workload.Workload
	ledger              *ledger.Ledger
	// episodeStarts has those of the previous episode and of this one.
	episodeStarts [2]time.Time

	mu     sync.Mutex
	result Result
}

// Run carries out a schedule. A check that fails is in the result, and is no
// error. The scratch folder stays after either, unless ctx has ended.
func Run(ctx context.Context, opts Options) (Result, error) {
	opts.Patience = cmp.Or(opts.Patience, defaultPatience)
	dir, err := os.MkdirTemp("", "holdfast-chaos-")
	if err != nil {
		return Result{}, err
	}
	r := &run{Options: opts, started: time.Now(), ledger: ledger.New()}
	r.result = Result{Seed: opts.Seed, Faults: map[string]int{}, Skipped: map[string]int{}, Failovers: []float64{}}
	if err = r.start(ctx, dir); err == nil {
		err = r.play(ctx)
	}
	closeErr := r.close()
	if ctx.Err() != nil || r.work == nil {
		return Result{}, errors.Join(cmp.Or(context.Cause(ctx), err), closeErr, os.RemoveAll(dir))
	}
	var failed violation
	broken := err != nil && !errors.As(err, &failed)
	if r.judge(err != nil, failed); r.result.Passed {
		return r.result, errors.Join(closeErr, os.RemoveAll(dir))
	}
	r.result.Folder = dir
	closeErr = errors.Join(closeErr, r.keep(dir))
	if broken {
		return r.result, errors.Join(fmt.Errorf("%w; the logs are in %s, and %q replays the schedule", err, dir, r.result.Replay), closeErr)
	}
	return r.result, closeErr
}

func (r *run) start(ctx context.Context, dir string) (err error) {
	protocol, family := scheme(r.Seed)
	if r.cluster, err = harness.New(harness.Options{Binary: r.Binary, Dir: dir, Set: settings(protocol, family), Wrap: []string{"chaos"}}); err != nil {
		return err
	}
	r.coordinators, r.nodes = r.cluster.Coordinators(), r.cluster.Nodes()
	r.proxies, r.behind = map[string]*cheat.Proxy{}, map[string]*nodeapi.Client{}
	id, err := r.cluster.Identity(r.coordinators[0])
	if err != nil {
		return err
	}
	for _, node := range r.nodes {
		m, err := r.cluster.Member(node)
		if err == nil {
			r.proxies[node], err = r.cluster.Proxy(node)
		}
		if err != nil {
			return err
		}
		r.proxies[node].Observe(func(c nodeapi.Challenge) { r.ledger.See(time.Now(), node, c) })
		r.behind[node] = nodeapi.NewClient(id, node, m.Listen)
	}
	r.note("start", "seed %d: %d coordinators and %d nodes, protocol %s, family %s, in %s", r.Seed, len(r.coordinators), len(r.nodes), protocol, family, dir)
	ctx, cancel := context.WithTimeout(ctx, max(r.Patience, defaultPatience))
	defer cancel()
	if err := r.cluster.LaunchAll(); err != nil {
		return err
	}
	if err := r.cluster.WaitReady(ctx); err != nil {
		return err
	}
	cfg, err := clusterconfig.LoadClient(r.cluster.ClientConfig())
	if err != nil {
		return err
	}
	if r.work, err = workload.New(cfg, r.Seed); err != nil {
		return err
	}
	if err := r.work.Fill(ctx); err != nil {
		return progress.failf("before any fault: %v", err)
	}
	return nil
}

func (r *run) close() error {
	if r.work != nil {
		r.work.Close()
	}
	for _, client := range r.behind {
		client.Close()
	}
	if r.cluster == nil {
		return nil
	}
	return r.cluster.Close()
}

// play runs the episodes under the workload, and then looks at the cluster at rest.
func (r *run) play(ctx context.Context) error {
	working, stop := context.WithCancel(ctx)
	var worker sync.WaitGroup
	defer worker.Wait()
	defer stop()
	worker.Go(func() { r.work.Run(working) })
	if err := r.settle(ctx); err != nil {
		return err
	}
	begun := time.Now()
	for e := range schedule(r.Seed, r.Only) {
		r.result.Episodes++
		if err := r.perform(ctx, e); err != nil {
			return err
		}
		if r.result.Episodes == r.Episodes || r.Episodes == 0 && time.Since(begun) >= r.Duration {
			break
		}
	}
	if err := r.await(ctx, progress, "each kind of operation", func(context.Context) error { return r.work.History().Untried() }); err != nil {
		return err
	}
	resume := r.work.Pause()
	stop()
	resume()
	r.note("end", "the faults have stopped; checking the cluster at rest")
	return r.finish(ctx)
}

// errSkipped ends a fault that found nothing to act on, as when a chunk has just moved.
var errSkipped = errors.New("skipped")

// tries is how often a fault may end so before it counts as skipped.
const tries = 3

// perform enacts an episode, and waits until the cluster has mended itself.
func (r *run) perform(ctx context.Context, e episode) (err error) {
	if slices.ContainsFunc(e.faults, excusesFailures) {
		defer r.work.Excuse()()
	}
	for try := 0; try < tries && len(e.faults) > 0; try++ {
		r.episodeStarts = [2]time.Time{r.episodeStarts[1], time.Now()}
		if e.faults, err = r.enact(ctx, e); err != nil {
			return err
		}
		if err := r.settle(ctx); err != nil {
			return err
		}
	}
	for _, name := range e.faults {
		r.count(func(result *Result) { result.Skipped[name]++ })
	}
	return nil
}

// scene is one fault's part in an episode.
type scene struct {
	*run
	name   string
	hold   time.Duration
	random *rand.Rand
}

// enact injects an episode's faults, and returns those that are worth another try.
func (r *run) enact(ctx context.Context, e episode) (again []string, err error) {
	group, ctx := errgroup.WithContext(ctx)
	for i, name := range e.faults {
		s := &scene{r, name, e.hold, rand.New(rand.NewPCG(e.seed, uint64(i)))}
		group.Go(func() error {
			// A second fault strikes somewhere in the first one's early life.
			if err := sleep(ctx, time.Duration(int64(i)*s.random.Int64N(int64(e.hold/4)))); err != nil {
				return err
			}
			f, _ := faultNamed(name)
			switch err := f.inject(s, ctx); {
			case errors.Is(err, errSkipped):
				s.say("%v", err)
				r.count(func(*Result) { again = append(again, name) })
			case errors.Is(err, errors.ErrUnsupported):
				s.say("%v", err)
				r.count(func(result *Result) { result.Skipped[name]++ })
			case err != nil:
				return fmt.Errorf("%s: %w", name, err)
			default:
				r.count(func(result *Result) { result.Faults[name]++ })
			}
			return nil
		})
	}
	err = group.Wait()
	return again, err
}

func (r *run) count(edit func(*Result)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	edit(&r.result)
}

func (r *run) note(fault, format string, args ...any) {
	r.count(func(result *Result) {
		e := Event{time.Since(r.started).Round(time.Millisecond).Seconds(), fault, fmt.Sprintf(format, args...)}
		if result.Timeline = append(result.Timeline, e); r.Timeline != nil {
			fmt.Fprintf(r.Timeline, "%7.1fs  %-23s %s\n", e.Seconds, e.Fault, console.Text(e.Text))
		}
	})
}

func (s *scene) say(format string, args ...any) { s.note(s.name, format, args...) }

// pick returns n different nodes.
func (s *scene) pick(n int) (nodes []string) {
	for _, i := range s.random.Perm(len(s.nodes))[:n] {
		nodes = append(nodes, s.nodes[i])
	}
	return nodes
}

func list(names []string) string { return strings.Join(names, ", ") }

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
