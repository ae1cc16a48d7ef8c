package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/console"
)

const (
	fillBucket = "fill"
	tinyObject = 48
)

// growth fills one catalog, and stops at several sizes to measure it.
type growth struct {
	*cluster
	writers       int
	out, progress io.Writer
	gateway       *s3Store
	watcher       watcher
	size          int
}

func (g *growth) say(name string, value float64, unit, note string) {
	say(g.out, g.size, name, value, unit, note)
}

func (g *growth) run(ctx context.Context, sizes []int) error {
	g.watcher.snapshots, g.watcher.anonymous = map[string]span{}, map[string]int64{}
	var watching sync.WaitGroup
	defer watching.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	watching.Go(func() { g.watcher.run(ctx, g.cluster) })
	// A catalog takes long to fill, so a step that fails does not stop the others.
	var failures error
	for _, size := range sizes {
		if err := g.fill(ctx, size); err != nil {
			return errors.Join(failures, err)
		}
		for _, step := range []func(context.Context) error{g.filled, g.list, g.round, g.renewal, g.failover, g.peak} {
			if err := step(ctx); err != nil && ctx.Err() == nil {
				err = fmt.Errorf("at %d objects: %w", size, err)
				fmt.Fprintln(g.progress, err)
				failures = errors.Join(failures, err)
			}
		}
	}
	return errors.Join(failures, ctx.Err())
}

func (g *growth) fill(ctx context.Context, size int) error {
	from, l := g.size, newLoad("tiny", size, tinyObject, 0)
	acks, start := make([]time.Time, size-from), time.Now()
	u, err := g.processes().measure(func() error {
		return each(ctx, len(acks), g.writers, func(ctx context.Context, _, i int) error {
			err := nativeStore{g.cluster}.put(ctx, fillBucket, keyOf(from+i), l.object(from+i))
			if acks[i] = time.Now(); (from+i+1)%50_000 == 0 {
				fmt.Fprintf(g.progress, "%d objects after %.0f s; peak memory %d MiB\n", from+i+1, time.Since(start).Seconds(), g.watcher.peakResident()>>20)
			}
			return err
		})
	})
	if err != nil {
		return err
	}
	g.size = size
	slices.SortFunc(acks, time.Time.Compare)
	n, last := float64(len(acks)), acks[len(acks)-1]
	g.say("put", 1e6*u.seconds/n, "µs", fmt.Sprintf("elapsed per put since %d objects, %d at once; %s", from, g.writers, cpuNote(u, n/1e6, "µs")))
	if tenth := len(acks) / 10; tenth > 0 {
		g.say("put-last-tenth", 1e6*last.Sub(acks[len(acks)-1-tenth]).Seconds()/float64(tenth), "µs", "")
	}
	snapshots := g.watcher.between(span{start, last})
	// Each writer's first put may wait for a TLS handshake.
	during, without := splitGaps(acks[min(2*g.writers, len(acks)/2):], snapshots)
	g.say("gap-without-snapshot", 1000*without.longest.Seconds(), "ms", fmt.Sprintf("the longest between two acknowledged puts; the mean is %d µs", without.mean().Microseconds()))
	if len(snapshots) == 0 {
		fmt.Fprintln(g.progress, "no snapshot was taken during these puts")
		return nil
	}
	var longest time.Duration
	for _, s := range snapshots {
		longest = max(longest, s.to.Sub(s.from))
	}
	g.say("gap-during-snapshot", 1000*during.longest.Seconds(), "ms", fmt.Sprintf("the mean is %d µs; over %s on any coordinator and the %v after each; the longest took %.2f s",
		during.mean().Microseconds(), console.Count(len(snapshots), "snapshot"), afterSnapshot, longest.Seconds()))
	return nil
}

func (g *growth) filled(ctx context.Context) error {
	start := time.Now()
	status, err := g.Conn().Status(ctx)
	if err != nil {
		return err
	}
	g.say("status", 1000*time.Since(start).Seconds(), "ms", status.Summary)
	g.say("catalog", float64(status.CatalogBytes)/(1<<20), "MiB", "as catalog.max_size counts it")
	return g.memory("memory", g.Coordinators()...)
}

func (g *growth) peak(context.Context) error {
	g.say("memory-peak", float64(g.watcher.peakResident())/(1<<20), "MiB", "resident, of any coordinator at any time so far")
	return nil
}

func (g *growth) list(ctx context.Context) error {
	return errors.Join(
		g.timePages("list-page", func(after string) (int, error) {
			page, err := g.client.List(ctx, fillBucket, client.ListOptions{After: after})
			return len(page.Objects), err
		}),
		g.timePages("list-page-s3", func(after string) (int, error) {
			page, err := g.gateway.core.ListObjectsV2(fillBucket, "", after, "", "", 1000)
			return len(page.Contents), err
		}),
	)
}

// timePages reports on list, which counts the objects in the page after a key.
func (g *growth) timePages(name string, list func(after string) (int, error)) error {
	var times []float64
	for i := range min(100, g.size/10) {
		start := time.Now()
		// Starting in the lower half of the keys keeps the pages full.
		n, err := list(fmt.Sprintf("%02x", i))
		if err != nil {
			return err
		}
		if n < min(1000, g.size/4) {
			return fmt.Errorf("a page held only %d objects", n)
		}
		times = append(times, 1000*time.Since(start).Seconds())
	}
	g.say(name, median(times), "ms", fmt.Sprintf("median of %d pages of up to 1,000; the slowest took %s", len(times), figure(slices.Max(times))))
	return nil
}

// memory reports on running coordinators. The peaks are since their start, or
// for anonymous memory since the last report.
func (g *growth) memory(label string, names ...string) error {
	for _, name := range names {
		s, err := procFields(g.Pid(name), "status")
		if err != nil {
			return fmt.Errorf("the memory of %s: %w", name, err)
		}
		g.say(label+"-"+name, float64(s["VmRSS"])/(1<<20), "MiB", fmt.Sprintf("resident, peak %d; anonymous %d, sampled peak %d",
			s["VmHWM"]>>20, s["RssAnon"]>>20, max(g.watcher.takeAnonymous(name), s["RssAnon"])>>20))
	}
	return nil
}

func (g *growth) round(ctx context.Context) error {
	first, err := g.mark(ctx)
	if err != nil {
		return err
	}
	u, err := g.processes().measure(func() error {
		_, err := g.cleanRound(ctx, fillBucket, g.size)
		return err
	})
	if err != nil {
		return err
	}
	n := float64(g.size)
	g.say("audit-stripe", 1e6*u.seconds/n, "µs", fmt.Sprintf("a round of %s s, no renewals; %s", figure(u.seconds), cpuNote(u, n/1e6, "µs")))
	if err := g.memory("memory-audited", g.Coordinators()...); err != nil {
		return err
	}
	follower, restart, err := g.logSince(ctx, first, "log-clean", g.size, "")
	if err != nil {
		return err
	}
	g.say("restart", restart.Seconds(), "s", "of a follower after SIGKILL, from its launch until it serves the latest write")
	return g.memory("memory-restarted", follower)
}

// renewal measures the first round with renewals, on a sample, so that the
// rest of the catalog keeps its tokens for the rounds that are timed.
func (g *growth) renewal(ctx context.Context) error {
	const bucket = "sample"
	l, s := newLoad("tiny", min(5000, g.size/4), tinyObject, g.writers), nativeStore{g.cluster}
	if err := l.putAll(ctx, s, bucket); err != nil {
		return err
	}
	for range roundsBeforeRenewal {
		if _, err := g.cleanRound(ctx, bucket, l.objects); err != nil {
			return err
		}
	}
	first, err := g.mark(ctx)
	if err != nil {
		return err
	}
	start := time.Now()
	r, err := g.client.Audit(ctx, bucket)
	if err != nil {
		return err
	}
	if !r.Clean() || r.StripesRenewed == 0 {
		return fmt.Errorf("the round meant to renew had %d findings and %d renewals", len(r.Findings), r.StripesRenewed)
	}
	note := fmt.Sprintf("a round that renewed %d of the %d stripes below its prefix", r.StripesRenewed, r.Stripes)
	g.say("audit-stripe-renewing", 1e6*time.Since(start).Seconds()/float64(l.objects), "µs", note+", and passed over all others")
	if _, _, err := g.logSince(ctx, first, "log-renewing", l.objects, "; "+note); err != nil {
		return err
	}
	// No sweep follows, since it would walk every node's whole inventory.
	return each(ctx, l.objects, g.writers, func(ctx context.Context, _, i int) error {
		return g.client.Delete(ctx, bucket+"/"+keyOf(i), client.Condition{})
	})
}

func (g *growth) failover(ctx context.Context) error {
	leader, err := g.Leader(ctx)
	if err != nil {
		return err
	}
	start := time.Now()
	if err := g.Kill(leader); err != nil {
		return err
	}
	if _, err := g.mark(ctx); err != nil {
		return err
	}
	g.say("failover", time.Since(start).Seconds(), "s", "from the leader's SIGKILL to the next acknowledged put")
	restart, err := g.relaunch(ctx, leader)
	if err == nil {
		g.say("restart-of-leader", restart.Seconds(), "s", "from its launch until it serves the latest write")
	}
	return err
}
