package node_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
)

// parallel runs do for each index below n, on so many goroutines.
func parallel(b *testing.B, n, width int, do func(int) error) {
	var next atomic.Int64
	var g errgroup.Group
	for range width {
		g.Go(func() (err error) {
			for i := int(next.Add(1)) - 1; i < n && err == nil; i = int(next.Add(1)) - 1 {
				err = do(i)
			}
			return err
		})
	}
	check(b, g.Wait())
}

func (r *rig) discard(id nodeapi.ChunkID, size int64) error {
	body, err := r.Read(r.t.Context(), id, size, 0, size, nil)
	if err != nil {
		return err
	}
	defer body.Close()
	buffer := disk.GetBuffer(int(min(size, 256<<10)))
	defer buffer.Release()
	for err == nil {
		_, err = body.Read(buffer.Bytes)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func BenchmarkSmall(b *testing.B) {
	const size, stored = 1040, 50000
	r := newRig(b)
	data := chunk(0, size).Data
	var serial atomic.Uint32
	put := func(int) error { return r.Put(b.Context(), nodeapi.ChunkID{Serial: serial.Add(1) - 1}, data, nil) }
	parallel(b, stored, 256, put)
	perSecond := func(b *testing.B, n int) { b.ReportMetric(float64(n)/b.Elapsed().Seconds(), "chunks/s") }
	b.Run("put", func(b *testing.B) {
		parallel(b, b.N, 32, put)
		perSecond(b, b.N)
	})
	for name, width := range map[string]int{"read": 32, "read alone": 1} {
		b.Run(name, func(b *testing.B) {
			parallel(b, b.N, width, func(int) error { return r.discard(nodeapi.ChunkID{Serial: rand.Uint32N(stored)}, size) })
			perSecond(b, b.N)
		})
	}
	for name, among := range map[string]int{"challenge dense": 1024, "challenge scattered": stored} {
		b.Run(name, func(b *testing.B) {
			challenges := make([]nodeapi.Challenge, 1024)
			for i, n := range rand.Perm(among)[:len(challenges)] {
				challenges[i] = nodeapi.Challenge{ID: nodeapi.ChunkID{Serial: uint32(n)}, Length: size, Family: fingerprint.Polynomial, Point: rand.Uint64()}
			}
			for b.Loop() {
				_, _, err := r.Challenge(b.Context(), challenges, nodeapi.Pace{})
				check(b, err)
			}
			perSecond(b, b.N*len(challenges))
		})
	}
}

func BenchmarkLarge(b *testing.B) {
	const size, stored = 16 << 20, 16
	r := newRig(b)
	data := chunk(0, size).Data
	nth := func(i int) nodeapi.Chunk { return nodeapi.Chunk{ID: nodeapi.ChunkID{Serial: uint32(i)}, Data: data} }
	parallel(b, stored, 4, func(i int) error { return r.write(nth(i)) })
	var serial atomic.Int32
	b.Run("upload", func(b *testing.B) {
		b.SetBytes(size)
		parallel(b, b.N, 4, func(int) error { return r.write(nth(stored + int(serial.Add(1)))) })
	})
	b.Run("read", func(b *testing.B) {
		b.SetBytes(size)
		parallel(b, b.N, 4, func(i int) error { return r.discard(nth(i%stored).ID, size) })
	})
	b.Run("challenge", func(b *testing.B) {
		var challenges []nodeapi.Challenge
		for i := range stored {
			challenges = append(challenges, nodeapi.Challenge{ID: nth(i).ID, Length: size, Family: fingerprint.Polynomial, Point: rand.Uint64()})
		}
		var proving, reading time.Duration
		for b.Loop() {
			start := time.Now()
			_, _, err := r.Challenge(b.Context(), challenges, nodeapi.Pace{})
			check(b, err)
			middle := time.Now()
			parallel(b, stored, 4, func(i int) error { return readDirectly(r.file(nth(i)), size) })
			proving, reading = proving+middle.Sub(start), reading+time.Since(middle)
		}
		b.ReportMetric(float64(b.N)*stored*size/1e6/proving.Seconds(), "MB/s")
		b.ReportMetric(float64(reading)/float64(proving), "of-direct-read")
	})
}

func readDirectly(path string, size int64) error {
	f, err := disk.OS(filepath.Dir(path)).Open(filepath.Base(path), disk.Direct)
	if err != nil {
		return err
	}
	defer f.Close()
	buffer := disk.GetBuffer(disk.MaxBuffer)
	defer buffer.Release()
	for at := int64(0); at < size && err == nil; at += disk.MaxBuffer {
		_, err = buffer.Fill(f, at, disk.MaxBuffer)
	}
	return err
}
