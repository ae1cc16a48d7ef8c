package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
)

// throughput puts a load into each contender, scans it and gets it. The objects
// are new, so no round renews tokens, and no get has filled a cache for a scan.
func (b *speed) throughput(ctx context.Context, c *cluster, run int, sides []contender, l load) (err error) {
	rounds := b.table.wants("round-"+l.name) || l.name == "small" && b.table.wants("round-traffic")
	if !b.table.wants("put-"+l.name, "get-"+l.name) {
		if !rounds {
			return nil
		}
		sides = slices.DeleteFunc(slices.Clone(sides), func(s contender) bool { return s.name == gateway })
	}
	var made buckets
	defer func() { err = errors.Join(err, made.drop(ctx)) }()
	bucket := map[string]string{}

	put := func(s contender) (err error) {
		if bucket[s.name], err = made.create(ctx, s); err != nil {
			return err
		}
		if err := warm(ctx, s, &made, l); err != nil {
			return err
		}
		return b.transfer(s, "put-"+l.name, l, func() error { return l.putAll(ctx, s, bucket[s.name]) })
	}
	scan := func(s contender) error {
		if !rounds || s.name == gateway {
			return nil
		}
		steps := []func() error{func() error { return b.round(ctx, s, bucket[s.name], l) }}
		if s.name == native && l.name == "large" {
			steps = slices.Insert(steps, 1-run%2, func() error { return b.direct(ctx, c, bucket[s.name], l) })
		}
		for _, step := range steps {
			if err := step(); err != nil {
				return err
			}
		}
		return nil
	}
	get := func(s contender) error {
		if !b.table.wants("get-" + l.name) {
			return nil
		}
		// A first pass gives every side the page cache, which otherwise only the peer's scan would fill.
		getAll := func() error { return l.getAll(ctx, s, bucket[s.name]) }
		if err := getAll(); err != nil {
			return err
		}
		return b.transfer(s, "get-"+l.name, l, getAll)
	}
	for _, phase := range []func(contender) error{put, scan, get} {
		for _, s := range sides {
			if err := phase(s); err != nil {
				return fmt.Errorf("%s objects, %s: %w", l.name, s.name, err)
			}
		}
	}
	return nil
}

// warm opens the connections that a load will use.
func warm(ctx context.Context, s store, made *buckets, l load) error {
	bucket, err := made.create(ctx, s)
	if err != nil {
		return err
	}
	l.objects, l.size = l.workers, min(l.size, 4<<20)
	if err := l.putAll(ctx, s, bucket); err != nil {
		return err
	}
	return l.getAll(ctx, s, bucket)
}

func (b *speed) timed(p processes, work func() error) (usage, error) {
	if err := flush(b.dir); err != nil {
		return usage{}, err
	}
	return p.measure(work)
}

func (b *speed) transfer(s contender, name string, l load, work func() error) error {
	u, err := b.timed(s.processes, work)
	if err != nil {
		return err
	}
	if n := float64(l.objects); l.name == "small" {
		b.table.add(name, s.name, n/u.seconds, u.cpuPer(n/1e6))
	} else {
		gb := n * float64(l.size) / 1e9
		b.table.add(name, s.name, 1000*gb/u.seconds, u.cpuPer(gb))
		b.table.add(name+"-disk", s.name, 100*float64(u.fromDisk)/1e9/gb, nil)
	}
	return nil
}

func (b *speed) round(ctx context.Context, s contender, bucket string, l load) error {
	var got scanned
	u, err := b.timed(s.processes, func() (err error) {
		got, err = s.scan(ctx, bucket, l.objects, l.size)
		return err
	})
	if err != nil {
		return err
	}
	b.table.add("round-"+l.name+"-disk", s.name, 100*float64(u.fromDisk)/float64(got.stored), nil)
	if gb := float64(got.stored) / 1e9; l.name == "large" {
		b.table.add("round-large", s.name, gb/u.seconds, u.cpuPer(gb))
		b.table.add("round-large-cpu", s.name, u.serverCPU()/gb, nil)
		return nil
	}
	b.table.add("round-small", s.name, float64(l.objects)/u.seconds, u.cpuPer(float64(l.objects)/1e6))
	if s.name == native {
		b.table.add("round-traffic", native, float64(got.traffic)/float64(got.chunks), nil)
		b.table.row("round-traffic").unjudged = got.chunks < 1000*int64(b.nodes)
	}
	return nil
}

// direct reads the very files that a round reads.
func (b *speed) direct(ctx context.Context, c *cluster, bucket string, l load) error {
	paths, err := c.chunkFiles(ctx, bucket, l.objects)
	if err != nil {
		return err
	}
	reader, total := newDirectReader(), int64(0)
	u, err := b.timed(processes{loadGroup: {os.Getpid()}}, func() (err error) {
		total, err = reader.read(ctx, paths)
		return err
	})
	if err != nil {
		return fmt.Errorf("direct read: %w", err)
	}
	gb := float64(total) / 1e9
	b.table.add("round-large", directRead, gb/u.seconds, u.cpuPer(gb))
	b.table.add("round-large-disk", directRead, 100*float64(u.fromDisk)/float64(total), nil)
	return nil
}
