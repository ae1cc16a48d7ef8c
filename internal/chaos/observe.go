package chaos

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

const pollEvery = 200 * time.Millisecond

// await repeats try until it succeeds or finds a violation. If the patience runs
// out first, c has failed.
func (r *run) await(ctx context.Context, c check, what string, try func(context.Context) error) error {
	limited, cancel := context.WithTimeout(ctx, r.Patience)
	defer cancel()
	var last error
	for {
		err := try(limited)
		if err == nil || limited.Err() == nil && errors.As(err, new(violation)) {
			return err
		}
		if last == nil || limited.Err() == nil {
			last = err
		}
		if sleep(limited, pollEvery) != nil {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return c.failf("waited %s for %s: %v", r.Patience, what, last)
		}
	}
}

// ask makes a call that is safe to repeat, across whatever else is going on.
func ask[Request, Reply any](ctx context.Context, r *run, route api.Route[Request, Reply], request Request) (reply Reply, err error) {
	err = r.await(ctx, progress, route.Path(), func(ctx context.Context) (err error) {
		reply, err = link.Call(ctx, r.cluster.Conn(), route, request)
		return err
	})
	return reply, err
}

// awaitStatus waits until the leader's status passes want.
func (r *run) awaitStatus(ctx context.Context, what string, want func(api.ClusterStatus) error) error {
	return r.await(ctx, recovery, what, func(ctx context.Context) error {
		status, err := ask(ctx, r, api.Status, api.StatusRequest{})
		if err != nil {
			return err
		}
		return want(status)
	})
}

func (r *run) leader(ctx context.Context) (name string, err error) {
	err = r.awaitStatus(ctx, "a leader", func(s api.ClusterStatus) error {
		if name = s.Leader; name == "" {
			return errors.New("there is none")
		}
		return nil
	})
	return name, err
}

func (r *run) audit(ctx context.Context) (report api.Report, err error) {
	err = r.await(ctx, progress, "a round", func(ctx context.Context) (err error) {
		report, err = r.work.Audit(ctx)
		return err
	})
	return report, err
}

func (r *run) put(ctx context.Context, key workload.Key, size int) error {
	return r.await(ctx, progress, "a put", func(ctx context.Context) error { return r.work.Put(ctx, key, size) })
}

// mustRead fails the first check unless the keys, or all, can be read.
func (r *run) mustRead(ctx context.Context, keys ...workload.Key) error {
	limited, cancel := context.WithTimeout(ctx, r.Patience)
	defer cancel()
	if err := r.work.ReadBack(limited, keys...); err != nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return durability.failf("%v", err)
	}
	return nil
}

// catalog describes every object that exists throughout the call, and maybe others.
func (r *run) catalog(ctx context.Context) (c ledger.Catalog, err error) {
	err = r.await(ctx, progress, "the catalog", func(ctx context.Context) error {
		c = nil
		page, err := link.Call(ctx, r.cluster.Conn(), api.List, api.ListRequest{Bucket: workload.Bucket})
		for _, o := range page.Objects {
			detail, err := link.Call(ctx, r.cluster.Conn(), api.Inspect, api.Name{Name: o.Name})
			if err == nil {
				c = append(c, detail)
			} else if !errors.Is(err, api.NoObject) {
				return err
			}
		}
		return err
	})
	return c, err
}

// disks asks the nodes, past their proxies, what they hold.
func (r *run) disks(ctx context.Context) (d ledger.Disks, err error) {
	err = r.await(ctx, recovery, "the nodes' inventories", func(ctx context.Context) error {
		d = ledger.Disks{}
		for node, client := range r.behind {
			var after *nodeapi.ChunkID
			for more := true; more; {
				entries, further, err := client.Inventory(ctx, after)
				if err != nil {
					return err
				}
				for _, e := range entries {
					d[ledger.Chunk{Node: node, ID: e.ID.String()}], after = e, &e.ID
				}
				more = further && len(entries) > 0
			}
		}
		return nil
	})
	return d, err
}

func (r *run) digest(ctx context.Context, coordinator string) (api.CatalogDigest, error) {
	m, err := r.cluster.Member(coordinator)
	if err != nil {
		return api.CatalogDigest{}, err
	}
	return link.Call(ctx, r.cluster.Conn().Pin(m.Listen), api.Digest, api.None{})
}

// sameCatalog succeeds if all coordinators are at one entry and agree on it. Two
// that are and do not have failed the fifth check.
func (r *run) sameCatalog(ctx context.Context) error {
	digests, errs := make([]api.CatalogDigest, len(r.coordinators)), make([]error, len(r.coordinators))
	var calls sync.WaitGroup
	for i, name := range r.coordinators {
		calls.Go(func() { digests[i], errs[i] = r.digest(ctx, name) })
	}
	if calls.Wait(); errors.Join(errs...) != nil {
		return errors.Join(errs...)
	}
	byName, behind := map[string]api.CatalogDigest{}, error(nil)
	for i, name := range r.coordinators {
		if byName[name] = digests[i]; digests[i].Index != digests[0].Index {
			behind = fmt.Errorf("%s is at entry %d, and %s at %d", name, digests[i].Index, r.coordinators[0], digests[0].Index)
		}
	}
	if forks := ledger.Forked(byName); forks != nil {
		return recovery.failf("%s", forks[0])
	}
	return behind
}
