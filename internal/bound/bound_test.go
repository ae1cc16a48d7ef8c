package bound

import (
	"math"
	"testing"
)

func TestAgainstTheFormulas(t *testing.T) {
	small := Code{LogQ: 3, LogN: 5, LogL: 7} // q = 8, n = 32, L = 128
	for name, c := range map[string]struct{ got, want float64 }{
		"log(qLn³) + 2 log log(qn)":             {small.Single(), math.Log2(8*128*32*32*32) + 6},
		"s + log(s²qLn⁴) + 2 log log(qn)":       {small.Linear(4), 4 + math.Log2(16*8*128*math.Pow(32, 4)) + 6},
		"s + log(s²q(L^s)n⁴) + 2 log log(qn)":   {small.Trivial(4), 4 + math.Log2(16*8*math.Pow(128, 4)*math.Pow(32, 4)) + 6},
		"one prover of the polynomial hash":     {Polynomial(1).Single(), 399},
		"a collision on 64 MiB":                 {math.Log2(Collision(64 << 20)), -41},
		"challenges of an optimal code, k = 16": {Optimal(128).LogN, math.Log2(8 * 16 * math.Log(0x1p64) / (0x1p64 * 0x1p-128))},
	} {
		if math.Abs(c.got-c.want) > 1e-9 {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}
