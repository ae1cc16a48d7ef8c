package collusion

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// audit is one token, with the answers that honest nodes would give.
type audit struct {
	scheme       Scheme
	key          Key
	fingerprints []uint64
	token        Token
	answers      []Answer
}

func newAudit(rng *rand.Rand, scheme Scheme, s int) audit {
	a := audit{scheme: scheme, key: NewKey(fmt.Append(nil, rng.Uint64()), [16]byte{1})}
	for range s {
		value := rng.Uint64()
		a.fingerprints = append(a.fingerprints, value)
		a.answers = append(a.answers, Answer{Value: value})
	}
	a.token = scheme.Mint(a.key, rng.Uint64(), a.fingerprints)
	return a
}

func (a audit) judge() []Verdict { return a.scheme.Judge(a.key, a.token, a.answers) }

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func standard() Scheme { return Scheme{Protocol: Parity, R: 1, E: 2} }

func TestVerdictsAreTrueOrUnverified(t *testing.T) {
	for _, protocol := range []Protocol{Parity, Each, Sum} {
		t.Run(protocol.String(), rapid.MakeCheck(func(t *rapid.T) {
			s, r := rapid.IntRange(1, 64).Draw(t, "s"), rapid.IntRange(0, 16).Draw(t, "r")
			e := rapid.IntRange(max(0, 1-2*r), 32-2*r).Draw(t, "e")
			absent := rapid.IntRange(0, s).Draw(t, "absent")
			liars := rapid.IntRange(0, s-absent).Draw(t, "liars")
			rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
			a := newAudit(rng, Scheme{Protocol: protocol, R: uint8(r), E: uint8(e)}, s)

			truth := slices.Repeat([]Verdict{OK}, s)
			sameLie := rapid.Bool().Draw(t, "sameLie") // equal errors cancel in a plain sum
			for n, i := range rng.Perm(s)[:absent+liars] {
				switch {
				case n < absent:
					truth[i] = []Verdict{Missing, Silent}[rng.IntN(2)]
					a.answers[i].Absent = truth[i]
				case sameLie:
					truth[i] = Wrong
					a.answers[i].Value ^= 1
				default:
					truth[i] = Wrong
					a.answers[i].Value ^= rapid.Uint64Min(1).Draw(t, "lie")
				}
			}
			checkVerdicts(t, a, truth, liars, absent)
		}))
	}
}

func TestEveryPatternOnADefaultStripe(t *testing.T) {
	const s, patterns = 6, 3 * 3 * 3 * 3 * 3 * 3
	rng := seeded()
	for _, protocol := range []Protocol{Parity, Each, Sum} {
		for pattern := range patterns {
			a := newAudit(rng, Scheme{Protocol: protocol, R: 1, E: 2}, s)
			truth, liars, absent := make([]Verdict, s), 0, 0
			for i := range truth {
				truth[i], pattern = []Verdict{OK, Wrong, Silent}[pattern%3], pattern/3
				switch truth[i] {
				case Wrong:
					a.answers[i].Value ^= 1
					liars++
				case Silent:
					a.answers[i] = Answer{Absent: Silent}
					absent++
				}
			}
			checkVerdicts(t, a, truth, liars, absent)
		}
	}
}

// checkVerdicts wants the whole truth where the protocol promises it, no verdict
// on any answer where no symbol is spare, and one or the other between.
func checkVerdicts(t interface{ Fatalf(string, ...any) }, a audit, truth []Verdict, liars, absent int) {
	unsettled := slices.Clone(truth)
	for i, v := range truth {
		if v == OK || v == Wrong {
			unsettled[i] = Unverified
		}
	}
	p := len(a.token.Symbols)
	may := a.scheme.Protocol == Each || liars+absent < p
	must := may && (a.scheme.Protocol == Each || 2*liars+absent <= p || len(truth) <= 12)
	got := a.judge()
	allowed := may && slices.Equal(got, truth) || !must && slices.Equal(got, unsettled)
	if !allowed {
		t.Fatalf("%+v: got %v, and the truth is %v", a.scheme, got, truth)
	}
}

func TestUnusableTokensSettleNothing(t *testing.T) {
	for name, spoil := range map[string]func(*audit){
		"no token":         func(a *audit) { a.token = Token{} },
		"short token":      func(a *audit) { a.token.Symbols = a.token.Symbols[1:] },
		"zero point":       func(a *audit) { a.token = a.scheme.Mint(a.key, 0, a.fingerprints) },
		"unknown protocol": func(a *audit) { a.scheme.Protocol = 9; a.token = a.scheme.Mint(a.key, 1, a.fingerprints) },
		"too wide":         func(a *audit) { *a = newAudit(seeded(), a.scheme, 200) },
		"no answers":       func(a *audit) { a.answers = nil },
	} {
		for _, protocol := range []Protocol{Parity, Each, Sum} {
			a := newAudit(seeded(), Scheme{Protocol: protocol, R: 1, E: 2}, 6)
			spoil(&a)
			if got := a.judge(); !slices.Equal(got, make([]Verdict, len(a.answers))) {
				t.Errorf("%s under %s: %v", name, protocol, got)
			}
		}
	}
}

func TestDamagedParityBlamesNoNode(t *testing.T) {
	for j := range 4 {
		a := newAudit(seeded(), standard(), 6)
		a.token.Symbols[j] ^= 1
		if got := a.judge(); !slices.Equal(got, make([]Verdict, 6)) {
			t.Errorf("symbol %d: %v", j, got)
		}
	}
}

func TestAnAnswerCannotBringItsOwnVerdict(t *testing.T) {
	a := newAudit(seeded(), standard(), 4)
	a.answers[0].Absent, a.answers[1].Absent = OK, Wrong
	if got, want := a.judge(), []Verdict{Unverified, Unverified, OK, OK}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Stored tokens depend on these weights for good. The values were computed in
// Python from the formula in docs/protocol.md.
func TestKnownWeights(t *testing.T) {
	key := NewKey([]byte("master"), [16]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})
	for i, want := range []uint64{
		0xf48463632528bdca, 0x04f7b6f84ea90495, 0xb3ac3ee023a832e7,
		0x3bb7c4571c4a6efc, 0xa074699541705f10, 0x768fac9d524f08c0,
	} {
		unit := make([]uint64, 6)
		unit[i] = 1
		if got := (Scheme{Protocol: Sum}).Mint(key, 0x0123456789abcdef, unit).Symbols[0]; got != want {
			t.Errorf("weight %d is %#x, want %#x", i, got, want)
		}
	}
	if got := fmt.Sprintf("%v %+v", key, &key); got != "(secret) (secret)" {
		t.Errorf("a key prints as %s", got)
	}
}

func TestMintKeepsNoHoldOnItsInput(t *testing.T) {
	for _, protocol := range []Protocol{Parity, Each, Sum} {
		a := newAudit(seeded(), Scheme{Protocol: protocol, R: 1, E: 2}, 6)
		if a.fingerprints[0] != a.answers[0].Value {
			t.Errorf("%s changed the fingerprints", protocol)
		}
		clear(a.fingerprints)
		if got := a.judge(); !slices.Equal(got, slices.Repeat([]Verdict{OK}, 6)) {
			t.Errorf("%s: %v", protocol, got)
		}
	}
}

func TestCleanPathAllocatesOnlyItsResults(t *testing.T) {
	a := newAudit(seeded(), standard(), 6)
	allocations := testing.AllocsPerRun(100, func() {
		a.token = a.scheme.Mint(a.key, 7, a.fingerprints)
		a.judge()
	})
	if allocations > 2 {
		t.Errorf("%v allocations, want 2", allocations)
	}
}

func TestCheck(t *testing.T) {
	for _, c := range []struct {
		scheme Scheme
		s      int
		want   string
	}{
		{standard(), 1, "<nil>"},
		{Scheme{Parity, 16, 0}, 64, "<nil>"},
		{Scheme{Each, 0, 0}, 6, "<nil>"},
		{Scheme{Parity, 16, 1}, 6, "r = 16 and e = 1 make 33 parity symbols: 2r+e must be 1 to 32"},
		{Scheme{Parity, 128, 4}, 6, "make 260 parity symbols"},
		{Scheme{Parity, 0, 0}, 6, "make 0 parity symbols"},
		{Scheme{Sum, 0, 0}, 65, "65 chunks cannot be audited: it must have 1 to 64"},
		{standard(), 0, "0 chunks"},
		{Scheme{}, 6, "want parity, each or sum"},
	} {
		if got := fmt.Sprint(c.scheme.Check(c.s)); !strings.Contains(got, c.want) {
			t.Errorf("%+v on %d chunks: got %s, want %s", c.scheme, c.s, got, c.want)
		}
	}
}

func BenchmarkNewKey(b *testing.B) {
	master := make([]byte, 32)
	for b.Loop() {
		NewKey(master, [16]byte{})
	}
}

func BenchmarkMint(b *testing.B) {
	a := newAudit(seeded(), standard(), 6)
	for b.Loop() {
		a.scheme.Mint(a.key, 7, a.fingerprints)
	}
}

func BenchmarkJudge(b *testing.B) {
	for _, c := range []struct{ s, r, liars, silent int }{{6, 1, 0, 0}, {6, 1, 0, 1}, {6, 1, 1, 2}, {6, 1, 3, 0}, {64, 15, 64, 0}} {
		b.Run(fmt.Sprintf("s=%d/r=%d/liars=%d/silent=%d", c.s, c.r, c.liars, c.silent), func(b *testing.B) {
			a := newAudit(seeded(), Scheme{Parity, uint8(c.r), 2}, c.s)
			for i := range c.liars {
				a.answers[c.s-1-i].Value++
			}
			for i := range c.silent {
				a.answers[i].Absent = Silent
			}
			for b.Loop() {
				a.judge()
			}
		})
	}
}
