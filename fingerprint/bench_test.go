package fingerprint

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"
)

// compare times work and baseline in turn, each on size bytes. It reports their
// best runs, which other load on the machine disturbs least.
func compare(b *testing.B, size int, work func(), name string, baseline func()) {
	best := [2]float64{math.Inf(1), math.Inf(1)}
	for b.Loop() {
		for i, run := range []func(){work, baseline} {
			start := time.Now()
			run()
			best[i] = min(best[i], float64(time.Since(start)))
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(size)/best[0], "GB/s")
	b.ReportMetric(float64(size)/best[1], name+"-GB/s")
	b.ReportMetric(best[1]/best[0], "x-"+name)
}

func BenchmarkInCache(b *testing.B) {
	data := randomBytes(256 << 10)
	for _, f := range []Family{Polynomial, KarpRabin} {
		for k := portable; k <= pmull; k++ {
			if !k.supported() || f == KarpRabin && k != portable && !k.hasLimbSum() {
				continue
			}
			for _, n := range []int{1, 8, 32, 257} {
				b.Run(fmt.Sprintf("%v/%v/points=%d", f, k, n), func(b *testing.B) {
					h := newHash(k, f, somePoints(n))
					compare(b, len(data), func() { write(h.Fork(), data).Sums() }, "sha256", func() { sha256.Sum256(data) })
				})
			}
		}
	}
}

// Each run takes the next window of a buffer that is larger than the caches. The
// plain read is the runtime's vector search for a byte that is not there.
func BenchmarkFromRAM(b *testing.B) {
	const window = 16 << 20
	// An odd number of windows lets both sides visit all of them.
	data, at := bytes.Repeat([]byte{1}, 33*window), 0
	next := func() []byte {
		at = (at + window) % len(data)
		return data[at:][:window]
	}
	h := New(Polynomial, somePoints(1)...)
	compare(b, window, func() {
		for piece := range slices.Chunk(next(), 1<<20) {
			write(h, piece)
		}
	}, "read", func() {
		if bytes.IndexByte(next(), 0) >= 0 {
			b.Fatal("the read stopped early")
		}
	})
}

// BenchmarkStripe includes set-up: New, six forks, and rows of sealed blocks.
func BenchmarkStripe(b *testing.B) {
	const chunks = 6
	for _, f := range []Family{Polynomial, KarpRabin} {
		for _, c := range []struct {
			name               string
			points, rows, size int
		}{
			{"small-put", 8, 1, 1024 + 16},
			{"large-put", 32, 8, 128<<10 + 16},
			{"renewal", 257, 4, 128<<10 + 16},
		} {
			b.Run(f.String()+"/"+c.name, func(b *testing.B) {
				points, data := somePoints(c.points), randomBytes(c.size)
				compare(b, chunks*c.rows*c.size, func() {
					parent := New(f, points...)
					for range chunks {
						h := parent.Fork()
						for range c.rows {
							write(h, data)
						}
						h.Sums()
					}
				}, "sha256", func() {
					for range chunks * c.rows {
						sha256.Sum256(data)
					}
				})
			})
		}
	}
}

// BenchmarkAnswer includes set-up: each chunk has a point of its own.
func BenchmarkAnswer(b *testing.B) {
	for _, f := range []Family{Polynomial, KarpRabin} {
		for _, size := range []int{1<<10 + 16, 16 << 10, 256 << 10} {
			b.Run(fmt.Sprintf("%v/bytes=%d", f, size), func(b *testing.B) {
				point, data := f.Draw(), randomBytes(size)
				chunks := (1 << 20) / size
				compare(b, chunks*size, func() {
					for range chunks {
						write(New(f, point), data).Sum64()
					}
				}, "sha256", func() {
					for range chunks {
						sha256.Sum256(data)
					}
				})
			})
		}
	}
}

func BenchmarkDraw(b *testing.B) {
	for _, f := range []Family{Polynomial, KarpRabin} {
		b.Run(f.String(), func(b *testing.B) {
			for b.Loop() {
				f.Draw()
			}
		})
	}
}
