package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/minio/highwayhash"

	"github.com/holdfast/holdfast/fingerprint"
)

// firstLot draws as many points as a large stripe starts with.
func firstLot() []uint64 {
	points := make([]uint64, 32)
	for i := range points {
		points[i] = fingerprint.Polynomial.Draw()
	}
	return points
}

// hashes measures the kernels on one core.
func (b *speed) hashes() {
	points := firstLot()
	one, many := fingerprint.New(fingerprint.Polynomial, points[0]), fingerprint.New(fingerprint.Polynomial, points...)
	block, key := randomBytes(256<<10), randomBytes(highwayhash.Size)
	sum := func(parent *fingerprint.Hash, data []byte) {
		h := parent.Fork()
		for piece := range slices.Chunk(data, 1<<20) {
			_, _ = h.Write(piece)
		}
		h.Sums()
	}
	b.duel("hash-cache", len(block), func() { sum(one, block) }, func() { highwayhash.Sum(block, key) })
	b.duel("hash-32", len(block), func() { sum(many, block) }, func() { sha256.Sum256(block) })
	if !b.table.wants("hash-ram") {
		return
	}
	// The buffer outgrows the caches, and both sides visit each of its odd number of windows.
	window := b.scaled(16<<20, 1<<20)
	ram, at := bytes.Repeat([]byte{1}, 65*window), 0
	next := func() []byte {
		at = (at + window) % len(ram)
		return ram[at:][:window]
	}
	b.duel("hash-ram", window, func() { sum(one, next()) }, func() {
		if bytes.IndexByte(next(), 0) >= 0 {
			panic("the plain read stopped early")
		}
	})
}

// duel calls holdfast's side and the baseline in turn. A run's sample is the
// median call, which leaves out those that were preempted.
func (b *speed) duel(name string, size int, ours, baseline func()) {
	if !b.table.wants(name) {
		return
	}
	for range b.runs {
		var rates [2][]float64
		for range b.scaled(300, 10) {
			for i, work := range []func(){ours, baseline} {
				start := time.Now()
				work()
				rates[i] = append(rates[i], float64(size)/float64(max(time.Since(start), 1)))
			}
		}
		b.table.add(name, native, median(rates[0]), nil)
		b.table.add(name, b.table.row(name).Against, median(rates[1]), nil)
	}
}

const hugePage = 2 << 20

// directReader reads files past the page cache, enough at once to keep a disk busy.
// Like a node, it reads into huge pages, which is the cheapest way.
type directReader struct {
	buffers [][]byte
	free    func()
}

func newDirectReader() (directReader, error) {
	memory, free, err := hugePages(12)
	return directReader{slices.Collect(slices.Chunk(memory, hugePage)), free}, err
}

// read gives each file to a new sink.
func (d directReader) read(ctx context.Context, paths []string, sink func() io.Writer) (int64, error) {
	var total atomic.Int64
	err := each(ctx, len(paths), len(d.buffers), func(_ context.Context, worker, i int) error {
		f, err := openDirect(paths[i])
		if err != nil {
			return err
		}
		defer f.Close()
		for w := sink(); ; {
			n, err := f.Read(d.buffers[worker])
			_, _ = w.Write(d.buffers[worker][:n])
			total.Add(int64(n))
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			if n < len(d.buffers[worker]) {
				return nil
			}
		}
	})
	return total.Load(), err
}
