package main

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// The readers pause between gets, so that they do not queue behind each other.
const (
	readers = 2
	pause   = 2 * time.Millisecond
)

// latency times gets of small objects while the large ones are scanned, and
// while nothing else happens, both before and after.
func (b *speed) latency(ctx context.Context, s contender, large, small load) (err error) {
	var (
		made   buckets
		bucket [2]string
	)
	defer func() { err = errors.Join(err, made.drop(ctx)) }()
	for i, l := range []load{large, small} {
		if bucket[i], err = made.create(ctx, s); err != nil {
			return err
		}
		if err := l.putAll(ctx, s, bucket[i]); err != nil {
			return err
		}
	}
	if err := errors.Join(small.getAll(ctx, s, bucket[1]), flush(b.dir)); err != nil {
		return err
	}
	rest := func() error {
		time.Sleep(time.Duration(b.scaled(2000, 50)) * time.Millisecond)
		return nil
	}
	scan := func() error {
		_, err := s.scan(ctx, bucket[0], large.objects, large.size)
		return err
	}
	var times [3][]float64
	for i, during := range []func() error{rest, scan, rest} {
		if times[i], err = readDuring(ctx, s, bucket[1], small, during); err != nil {
			return err
		}
	}
	idle, busy := quantile(slices.Concat(times[0], times[2]), 0.99), quantile(times[1], 0.99)
	b.table.add("latency-idle", s.name, idle, nil)
	b.table.add("latency-round", s.name, busy, nil)
	b.table.add("latency-ratio", s.name, busy/idle, nil)
	return nil
}

// readDuring returns the milliseconds of each get that began while work ran.
func readDuring(ctx context.Context, s store, bucket string, l load, work func() error) ([]float64, error) {
	var (
		times [readers][]float64
		done  atomic.Bool
		group errgroup.Group
	)
	for worker := range readers {
		group.Go(func() error {
			for i := worker; i == worker || !done.Load(); i += readers {
				start := time.Now()
				if err := l.get(ctx, s, bucket, worker, i%l.objects); err != nil {
					return err
				}
				times[worker] = append(times[worker], 1000*time.Since(start).Seconds())
				time.Sleep(pause)
			}
			return nil
		})
	}
	err := work()
	done.Store(true)
	err = errors.Join(err, group.Wait())
	return slices.Concat(times[:]...), err
}
