package fingerprint

import (
	"encoding/json"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestFamilyNames(t *testing.T) {
	for f, name := range map[Family]string{1: `"polynomial"`, 2: `"karp-rabin"`} {
		if text, err := json.Marshal(f); err != nil || string(text) != name {
			t.Errorf("family %d is written as %s, %v; want %s", f, text, err, name)
		}
		var back Family
		if err := json.Unmarshal([]byte(name), &back); err != nil || back != f {
			t.Errorf("%s is read as %d, %v; want %d", name, back, err, f)
		}
	}
}

func TestUnknownFamily(t *testing.T) {
	const want = "unknown hash family 3; expected 1 (polynomial) or 2 (karp-rabin)"
	if err := Family(3).Check(251); err == nil || err.Error() != want {
		t.Errorf("Check: %v, want %s", err, want)
	}
	if text, err := Family(0).MarshalText(); err == nil {
		t.Errorf("family 0 is written as %q", text)
	}
}

func FuzzParseFamily(f *testing.F) {
	for _, name := range []string{"polynomial", "karp-rabin", "", "Family(3)", "\x1b[2J"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		family, err := ParseFamily(name)
		if err == nil && (family.String() != name || family.Check(251) != nil) {
			t.Errorf("%q is read as %v", name, family)
		}
		if err != nil && (!strings.Contains(err.Error(), `"karp-rabin"`) || strings.Contains(err.Error(), "\x1b")) {
			t.Errorf("the error %q should list the names, as plain text", err)
		}
	})
}

// ProbablyPrime is exact below 2^64.
func reallyPrime(n uint64) bool { return new(big.Int).SetUint64(n).ProbablyPrime(0) }

func TestCheckAcceptsExactlyThePrimes(t *testing.T) {
	numbers := []uint64{
		// Strong pseudoprimes to several small bases, and squares of primes.
		1373653, 25326001, 3215031751, 2152302898747, 3474749660383, 341550071728321,
		3825123056546413051, 1093 * 1093, 3511 * 3511, 4294967291 * 4294967291,
		// Divisors of the bases.
		14089, 407521, 299210837,
	}
	rng := rand.New(rand.NewPCG(5, 6))
	for n := range uint64(5000) {
		numbers = append(numbers, n, ^n, rng.Uint64()>>(n%48)|1)
	}
	for _, n := range numbers {
		if err := KarpRabin.Check(n); (err == nil) != reallyPrime(n) {
			t.Errorf("Check(%d) = %v", n, err)
		}
		if err := Polynomial.Check(n); err != nil {
			t.Errorf("β = %d is refused: %v", n, err)
		}
	}
}

func TestDraw(t *testing.T) {
	for f, fixed := range map[Family]uint64{Polynomial: 0, KarpRabin: 1<<63 | 1} {
		always, ever := uint64(1<<64-1), uint64(0)
		for range 200 {
			point := f.Draw()
			if point == 0 || f == KarpRabin && !reallyPrime(point) {
				t.Fatalf("%v drew %#x", f, point)
			}
			always, ever = always&point, ever|point
		}
		if always != fixed || ever != 1<<64-1 {
			t.Errorf("%v: the bits %#x were always set, and %#x never", f, always, ^ever)
		}
	}
}

// Random inputs almost never need the last correction in reduce.
func TestReduceMatchesDivision(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for range 2000 {
		d := 1<<63 + rng.Uint64()>>(1+rng.IntN(63))
		m := &newKarpRabin(portable, []uint64{d}).moduli[0]
		for _, hi := range []uint64{0, 1, d - 1, d - 2, rng.Uint64N(d), d - 1 - rng.Uint64()>>8} {
			for _, lo := range []uint64{0, d - 1, d, 1<<64 - 1, rng.Uint64(), ^(rng.Uint64() >> 8)} {
				if got, want := m.reduce(hi, lo), bits.Rem64(hi, lo, d); got != want {
					t.Fatalf("%#x:%#x modulo %#x is %#x, want %#x", hi, lo, d, got, want)
				}
			}
		}
	}
}
