package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/holdfast/holdfast/fingerprint"
)

// throughput measures a load on each contender. Scans and gets each have new objects,
// so that no round renews tokens, and neither finds a cache that the other has filled.
func (b *speed) throughput(ctx context.Context, c *cluster, run int, sides []contender, l load) error {
	if b.table.wants("put-"+l.name, "get-"+l.name) {
		put := func(s contender, bucket string) error {
			return b.transfer(s, "put-"+l.name, l, func() error { return l.putAll(ctx, s, bucket) })
		}
		get := func(s contender, bucket string) error { return b.gets(ctx, s, bucket, l) }
		if err := inTurns(ctx, sides, l, put, get); err != nil {
			return err
		}
		if l.name == "large" {
			if err := b.relays(ctx, c, l); err != nil {
				return fmt.Errorf("%s: %w", bareRelay, err)
			}
		}
	}
	if !b.table.wants("round-"+l.name) && (l.name != "small" || !b.table.wants("round-traffic")) {
		return nil
	}
	put := func(s contender, bucket string) error { return l.putAll(ctx, s, bucket) }
	scan := func(s contender, bucket string) error {
		steps := []func() error{func() error { return b.round(ctx, s, bucket, l) }}
		if s.name == native && l.name == "large" {
			steps = slices.Insert(steps, 1-run%2, func() error { return b.direct(ctx, c, bucket, l) })
		}
		for _, step := range steps {
			if err := step(); err != nil {
				return err
			}
		}
		return nil
	}
	return inTurns(ctx, slices.DeleteFunc(slices.Clone(sides), func(s contender) bool { return s.name == gateway }), l, put, scan)
}

// inTurns gives each contender a bucket, and takes them all through one phase after another.
func inTurns(ctx context.Context, sides []contender, l load, phases ...func(s contender, bucket string) error) (err error) {
	var made buckets
	defer func() { err = errors.Join(err, made.drop(ctx)) }()
	bucket := map[string]string{}
	for _, phase := range phases {
		for _, s := range sides {
			if bucket[s.name] == "" {
				if bucket[s.name], err = made.create(ctx, s); err == nil {
					err = warm(ctx, s, &made, l)
				}
			}
			if err == nil {
				err = phase(s, bucket[s.name])
			}
			if err != nil {
				return fmt.Errorf("%s objects, %s: %w", l.name, s.name, err)
			}
		}
	}
	return nil
}

// gets times a first pass, in which large objects come from the disk and small ones
// from the page cache. For large ones it also times a third, when all is cached.
func (b *speed) gets(ctx context.Context, s contender, bucket string, l load) error {
	if !b.table.wants("get-" + l.name) {
		return nil
	}
	getAll := func() error { return l.getAll(ctx, s, bucket) }
	if err := b.transfer(s, "get-"+l.name, l, getAll); err != nil || !b.table.wants("get-"+l.name+"-cached") {
		return err
	}
	if err := getAll(); err != nil {
		return err
	}
	return b.transfer(s, "get-"+l.name+"-cached", l, getAll)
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

// direct reads the very files that a round reads: once for nothing, and once to hash
// them, which is the least that any audit must do.
func (b *speed) direct(ctx context.Context, c *cluster, bucket string, l load) error {
	paths, err := c.chunkFiles(ctx, bucket, l.objects)
	if err != nil {
		return err
	}
	reader, err := newDirectReader()
	if err != nil {
		return err
	}
	defer reader.free()
	for _, side := range []struct {
		name string
		sink func() io.Writer
	}{
		{directRead, func() io.Writer { return io.Discard }},
		{hashedRead, func() io.Writer { return fingerprint.New(fingerprint.Polynomial, fingerprint.Polynomial.Draw()) }},
	} {
		var total int64
		u, err := b.timed(processes{loadGroup: {os.Getpid()}}, func() (err error) {
			total, err = reader.read(ctx, paths, side.sink)
			return err
		})
		if err != nil {
			return fmt.Errorf("%s: %w", side.name, err)
		}
		gb := float64(total) / 1e9
		b.table.add("round-large", side.name, gb/u.seconds, u.cpuPer(gb))
		b.table.add("round-large-disk", side.name, 100*float64(u.fromDisk)/float64(total), nil)
	}
	return nil
}
