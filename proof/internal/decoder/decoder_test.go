package decoder

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"github.com/holdfast/holdfast/internal/gf64"
)

func horner(file []byte, point uint64) (value uint64) {
	for i := len(file) - 8; i >= 0; i -= 8 {
		value = gf64.Mul(value, point) ^ binary.LittleEndian.Uint64(file[i:])
	}
	return value
}

// The decoder must reach the limit of unique decoding, wherever the errors fall.
func FuzzDecodesAtTheLimit(f *testing.F) {
	for seed := range uint64(60) {
		f.Add(seed, bytes.Repeat([]byte{byte(seed), 0, 9, 0, 1}, int(seed*seed%97)), uint8(seed*7%50))
	}
	f.Add(uint64(1), make([]byte, 80), uint8(9))
	f.Fuzz(func(t *testing.T, seed uint64, data []byte, errs uint8) {
		data = data[:min(len(data), 2000)]
		symbols := len(data)/8 + 1
		file := make([]byte, 8*symbols)
		copy(file, data)
		random := rand.New(rand.NewPCG(seed, 1))
		d := New(symbols)
		for _, i := range random.Perm(symbols + 2*int(errs)) {
			point := random.Uint64()
			value := horner(file, point)
			if i < int(errs) {
				value ^= [...]uint64{1, point, random.Uint64(), value}[seed%4]
			}
			d.Add(point, value)
			if seed%5 == 0 {
				d.Add(point, value) // a repeated point tells nothing, and harms nothing
			}
		}
		point := random.Uint64()
		d.Add(point, horner(file, point))
		if got, ok := d.Candidate(); !ok || !bytes.Equal(got, file) {
			t.Fatalf("%d symbols with %d errors: got %x, %v", symbols, errs, got, ok)
		}
	})
}

func TestNoiseGivesNoCandidate(t *testing.T) {
	random, d := rand.New(rand.NewPCG(1, 2)), New(10)
	for range 200 {
		d.Add(random.Uint64(), random.Uint64())
		d.foretold = d.pairs[0].rank > 20
		if got, ok := d.Candidate(); ok {
			t.Fatalf("got %x", got)
		}
	}
}
