package parity_test

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/holdfast/holdfast/internal/gf64"
	"github.com/holdfast/holdfast/internal/vectors"
	"github.com/holdfast/holdfast/parity"
)

type fataler interface{ Fatal(...any) }

func encode(t fataler, message []uint64, p int) (*parity.Code, []uint64) {
	code, err := parity.New(len(message), p)
	if err != nil {
		t.Fatal(err)
	}
	word := slices.Concat(message, make([]uint64, p))
	if err := code.Encode(word); err != nil {
		t.Fatal(err)
	}
	return code, word
}

func randomSymbols(rng *rand.Rand, n int) []uint64 {
	symbols := make([]uint64, n)
	for i := range symbols {
		symbols[i] = rng.Uint64()
	}
	return symbols
}

func drawRand(t *rapid.T) *rand.Rand {
	return rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
}

// damage changes wrong+erased of the first limit symbols of a copy of word.
func damage(rng *rand.Rand, word []uint64, limit, wrong, erased int, change func() uint64) (got []uint64, wrongAt, erasedAt []int) {
	got = slices.Clone(word)
	positions := rng.Perm(limit)[:wrong+erased]
	for _, i := range positions {
		got[i] ^= change()
	}
	return got, slices.Sorted(slices.Values(positions[:wrong])), positions[wrong:]
}

func TestKnownAnswers(t *testing.T) {
	known := vectors.Load().Codes
	if len(known) == 0 {
		t.Fatal("no vectors")
	}
	for i, v := range known {
		code, word := encode(t, v.Message, len(v.Parity))
		if got := word[len(v.Message):]; !slices.Equal(got, v.Parity) {
			t.Errorf("code %d: parity %x, want %x", i, got, v.Parity)
		}
		for j, r := range v.Received {
			got := slices.Concat(r.Answers, v.Parity)
			wrong, err := code.Decode(got, r.Silent)
			if err != nil || !slices.Equal(wrong, r.Wrong) || !slices.Equal(got, word) {
				t.Errorf("code %d, word %d: got %x, wrong %v, %v; want %x, wrong %v", i, j, got, wrong, err, word, r.Wrong)
			}
		}
	}
}

func TestCodewordsAreValuesOfAPolynomial(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, p := rapid.IntRange(1, parity.MaxMessage).Draw(t, "s"), rapid.IntRange(1, parity.MaxParity).Draw(t, "p")
		polynomial := randomSymbols(drawRand(t), s)
		want := make([]uint64, s+p)
		for n := range want {
			for _, coefficient := range polynomial {
				want[n] = gf64.Mul(want[n], uint64(n+1)) ^ coefficient
			}
		}
		if _, got := encode(t, want[:s], p); !slices.Equal(got, want) {
			t.Fatalf("got %x, want %x", got, want)
		}
	})
}

func TestDecodeWithinCapacity(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, r := rapid.IntRange(1, parity.MaxMessage).Draw(t, "s"), rapid.IntRange(0, 16).Draw(t, "r")
		e := rapid.IntRange(max(0, 1-2*r), parity.MaxParity-2*r).Draw(t, "e")
		rng := drawRand(t)
		code, word := encode(t, randomSymbols(rng, s), 2*r+e)
		change := func() uint64 { return rapid.Uint64Min(1).Draw(t, "change") }
		for _, n := range [][2]int{{r, e}, {rng.IntN(r + 1), rng.IntN(e + 1)}, {0, 2*r + e}, {r + e/2, 0}} {
			got, want, erased := damage(rng, word, len(word), n[0], n[1], change)
			wrong, err := code.Decode(got, erased)
			if err != nil || !slices.Equal(wrong, want) || !slices.Equal(got, word) {
				t.Fatalf("wrong %v, erased %v: found %v, %v", want, erased, wrong, err)
			}
		}
	})
}

// checkDecode holds Decode to what it promises for any word at all.
func checkDecode(t fataler, code *parity.Code, p int, received []uint64, erased []int) {
	got := slices.Clone(received)
	wrong, err := code.Decode(got, erased)
	if err != nil {
		if !errors.Is(err, parity.ErrCapacity) || !slices.Equal(got, received) {
			t.Fatal("failed with another error, or changed the word:", err)
		}
		return
	}
	if _, want := encode(t, got[:len(got)-p], p); !slices.Equal(got, want) {
		t.Fatal("decoded to no codeword")
	}
	var changed []int
	for i := range got {
		if got[i] != received[i] && !slices.Contains(erased, i) {
			changed = append(changed, i)
		}
	}
	if !slices.Equal(changed, wrong) || 2*len(wrong)+len(erased) > p {
		t.Fatal("changed", changed, "and reported", wrong, "beside the erasures", erased)
	}
}

func TestDecodePastCapacity(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, p := rapid.IntRange(1, parity.MaxMessage).Draw(t, "s"), rapid.IntRange(1, parity.MaxParity).Draw(t, "p")
		erasures := rapid.IntRange(0, p+1).Draw(t, "erasures")
		wrong := rapid.IntRange(0, s+p-erasures).Draw(t, "wrong")
		rng := drawRand(t)
		code, word := encode(t, randomSymbols(rng, s), p)
		got, _, erased := damage(rng, word, s+p, wrong, erasures, func() uint64 { return 1 + rng.Uint64N(3) })
		checkDecode(t, code, p, got, erased)
	})
}

// Small values make the degenerate locators that random ones never do.
func TestDecodeEverySmallWord(t *testing.T) {
	const s, p = 2, 4
	code, _ := encode(t, make([]uint64, s), p)
	for n := range uint64(1 << (2 * (s + p))) {
		word := make([]uint64, s+p)
		for i := range word {
			word[i] = n >> (2 * i) & 3
		}
		for _, erased := range [][]int{nil, {0}, {5, 1}} {
			checkDecode(t, code, p, word, erased)
		}
	}
}

func TestLocateNamesRandomErrorsWhileASymbolIsSpare(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, p := rapid.IntRange(1, 12).Draw(t, "s"), rapid.IntRange(1, 12).Draw(t, "p")
		erasures := rapid.IntRange(0, s).Draw(t, "erasures")
		liars := rapid.IntRange(0, s-erasures).Draw(t, "liars")
		rng := drawRand(t)
		code, word := encode(t, randomSymbols(rng, s), p)
		got, want, erased := damage(rng, word, s, liars, erasures, rng.Uint64)
		before := slices.Clone(got)
		wrong, err := code.Locate(got, erased)
		switch {
		case !slices.Equal(got, before):
			t.Fatal("the word changed")
		case liars+erasures < p && (err != nil || !slices.Equal(wrong, want)):
			t.Fatalf("found %v, %v; want %v", wrong, err, want)
		case liars+erasures >= p && !errors.Is(err, parity.ErrCapacity):
			t.Fatalf("found %v, %v with no symbol to spare", wrong, err)
		}
	})
}

func TestLocateOnTheWidestStripes(t *testing.T) {
	for _, c := range []struct {
		p     int
		wrong []int
		found bool
	}{
		{4, []int{61, 62, 63}, true},
		{32, []int{48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 63}, true},
		{32, []int{47, 48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 63}, false}, // 10^15 sets
		{4, []int{64}, false}, // a parity symbol
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		code, word := encode(t, randomSymbols(rng, parity.MaxMessage), c.p)
		for _, i := range c.wrong {
			word[i] ^= rng.Uint64()
		}
		wrong, err := code.Locate(word, nil)
		if c.found && !slices.Equal(wrong, c.wrong) || !c.found && !errors.Is(err, parity.ErrCapacity) {
			t.Errorf("p = %d, wrong %v: found %v, %v", c.p, c.wrong, wrong, err)
		}
	}
}

func TestBadArguments(t *testing.T) {
	code, word := encode(t, []uint64{1, 2, 3}, 2)
	shape := func(s, p int) error { _, err := parity.New(s, p); return err }
	second := func(_ []int, err error) error { return err }
	for _, c := range []struct {
		err  error
		want string
	}{
		{shape(0, 1), "1 to 64 symbols, not 0"},
		{shape(65, 1), "not 65"},
		{shape(1, 0), "1 to 32 parity symbols, not 0"},
		{shape(1, 33), "not 33"},
		{code.Encode(word[:4]), "has 4 symbols, and the code needs 3+2"},
		{second(code.Decode(nil, nil)), "has 0 symbols"},
		{second(code.Decode(word, []int{5})), "position 5 is outside"},
		{second(code.Locate(word, []int{-1})), "position -1 is outside"},
		{second(code.Locate(word, []int{1, 1})), "erased twice"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("got %v, want %q", c.err, c.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(uint8(5), uint8(3), uint64(0), []byte{})
	f.Add(uint8(5), uint8(3), uint64(0b110), []byte{1})
	f.Add(uint8(0), uint8(0), uint64(3), []byte{1, 2, 3})
	f.Add(uint8(63), uint8(31), uint64(1<<63|1), vectors.Input(100))
	f.Fuzz(func(t *testing.T, s, p uint8, mask uint64, data []byte) {
		s, p = s%parity.MaxMessage+1, p%parity.MaxParity+1
		code, word := encode(t, make([]uint64, s), int(p))
		data = slices.Concat(data, make([]byte, 8*len(word)))
		var erased []int
		for i := range word {
			word[i] = binary.LittleEndian.Uint64(data[8*i:])
			if mask>>i&1 == 1 {
				erased = append(erased, i)
			}
		}
		checkDecode(t, code, int(p), word, erased)
		if wrong, err := code.Locate(word, erased); err == nil {
			all := slices.Concat(erased, wrong)
			if more, err := code.Decode(word, all); err != nil || len(more) > 0 || len(all) >= int(p) {
				t.Fatalf("%v does not explain the word with a symbol to spare: %v, %v", wrong, more, err)
			}
		}
	})
}
