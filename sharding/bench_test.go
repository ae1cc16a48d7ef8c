package sharding

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"
)

// benchSizes runs a 4+2 benchmark over several sizes, counting plaintext bytes.
func benchSizes(b *testing.B, run func(*testing.B, *stripe)) {
	for _, size := range []int{4 << 10, 256 << 10, 8 << 20} {
		b.Run(fmt.Sprintf("%dKiB", size>>10), func(b *testing.B) {
			s := encode(b, newCodec(b, layoutOf(b, 4, 2, defaultBlock)), noise(size))
			b.SetBytes(s.size)
			b.ReportAllocs()
			run(b, s)
		})
	}
}

// BenchmarkBareGCM is the yardstick: encoding 4+2 seals 1.5 times its input.
func BenchmarkBareGCM(b *testing.B) {
	block, err := aes.NewCipher(noise(keySize))
	must(b, err)
	aead, err := cipher.NewGCM(block)
	must(b, err)
	data, nonce := noise(defaultBlock+tagSize), noise(nonceSize)
	b.SetBytes(defaultBlock)
	for b.Loop() {
		aead.Seal(data[:0], nonce, data[:defaultBlock], nil)
	}
}

func BenchmarkEncode(b *testing.B) {
	benchSizes(b, func(b *testing.B, s *stripe) {
		for b.Loop() {
			if _, _, err := drain(s.codec.Encode(bytes.NewReader(s.plain))); !errors.Is(err, io.EOF) {
				b.Fatal(err)
			}
		}
	})
}

// benchRows reads whole stripes from position first on, and uses each row.
func benchRows(b *testing.B, first int, use func(*Decoder, []*Block) error) {
	benchSizes(b, func(b *testing.B, s *stripe) {
		var r bytes.Reader
		blocks := make([]*Block, 6)
		for b.Loop() {
			d := s.codec.Decode(s.stripe, s.size)
			for row := range s.layout.Rows(s.size) {
				var err error
				for i := first; i < first+4; i++ {
					r.Reset(s.sealed(i, row))
					if blocks[i], err = d.ReadBlock(&r, i, row, nil); err != nil {
						b.Fatal(err)
					}
				}
				if err := use(d, blocks); err != nil {
					b.Fatal(err)
				}
				for _, block := range blocks {
					block.Release()
				}
			}
		}
	})
}

func discardRow(d *Decoder, blocks []*Block) error { return d.WriteRow(io.Discard, blocks, 0, d.size) }

func BenchmarkDecode(b *testing.B) { benchRows(b, 0, discardRow) }

func BenchmarkDecodeTwoLost(b *testing.B) { benchRows(b, 2, discardRow) }

func BenchmarkReseal(b *testing.B) {
	benchRows(b, 1, func(d *Decoder, blocks []*Block) error { return d.Reseal(io.Discard, blocks, 0) })
}

func BenchmarkPlace(b *testing.B) {
	for _, nodes := range []int{8, 200} {
		b.Run(fmt.Sprint(nodes, "nodes"), func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 2))
			candidates := make([]Candidate, nodes)
			for i := range candidates {
				candidates[i] = Candidate{Name: fmt.Sprint("n", i), Zone: fmt.Sprint("z", i%5), Free: random.Int64N(1 << 40)}
			}
			b.ReportAllocs()
			for b.Loop() {
				Place(random, candidates, nil, 6, 1<<20)
			}
		})
	}
}
