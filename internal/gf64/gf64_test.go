package gf64

import (
	"math/rand/v2"
	"testing"

	"github.com/holdfast/holdfast/internal/vectors"
)

func TestKnownAnswers(t *testing.T) {
	for _, v := range vectors.Load().Field {
		if got := Mul(uint64(v.A), uint64(v.B)); got != uint64(v.Product) {
			t.Errorf("Mul(%#x, %#x) = %#x, want %#x", v.A, v.B, got, v.Product)
		}
		if got := Inv(uint64(v.A)); got != uint64(v.InverseOfA) {
			t.Errorf("Inv(%#x) = %#x, want %#x", v.A, got, v.InverseOfA)
		}
	}
}

// elements returns random values and the dense ones that provoke carries.
func elements() []uint64 {
	rng := rand.New(rand.NewPCG(1, 2))
	list := []uint64{0, 1, 1 << 63, 1<<64 - 1, comb0, comb1, comb2, comb3}
	for i := range 64 {
		list = append(list, 1<<i, ^uint64(1<<i), rng.Uint64(), rng.Uint64()|rng.Uint64()|rng.Uint64())
	}
	return list
}

func TestMulMatchesShiftAndAdd(t *testing.T) {
	list := elements()
	for _, a := range list {
		for _, b := range list {
			var want uint64
			for i := 63; i >= 0; i-- {
				want = want<<1 ^ want>>63*0x1b ^ b>>i&1*a
			}
			if got, portable := Mul(a, b), mulPortable(a, b); got != want || portable != want {
				t.Fatalf("%#x·%#x = %#x, portably %#x, want %#x", a, b, got, portable, want)
			}
		}
	}
}

func TestPowAndInv(t *testing.T) {
	for _, a := range elements() {
		want := uint64(1)
		for n := range uint64(70) {
			if got := Pow(a, n); got != want {
				t.Fatalf("Pow(%#x, %d) = %#x, want %#x", a, n, got, want)
			}
			want = Mul(want, a)
		}
		if got, want := Inv(a), Pow(a, 1<<64-2); got != want {
			t.Fatalf("Inv(%#x) = %#x, want %#x", a, got, want)
		}
		if got := Mul(a, Inv(a)); a != 0 && got != 1 {
			t.Fatalf("%#x times its inverse is %#x", a, got)
		}
	}
}

func BenchmarkMul(b *testing.B) {
	for name, mul := range map[string]func(a, b uint64) uint64{"best": Mul, "portable": mulPortable} {
		b.Run(name, func(b *testing.B) {
			x := uint64(3)
			for b.Loop() {
				x = mul(x, 0x7922067918ae0fe0)
			}
		})
	}
}

func BenchmarkInv(b *testing.B) {
	x := uint64(3)
	for b.Loop() {
		x = Inv(x)
	}
}
