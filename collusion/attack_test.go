package collusion

import (
	"slices"
	"testing"

	"github.com/holdfast/holdfast/internal/gf64"
	"github.com/holdfast/holdfast/parity"
)

const (
	attackChunks = 8
	attackParity = 4
	chunkSymbols = 512
	trials       = 100
)

// publicWeight is the paper's weight: the point to the power of the chunk's offset.
func publicWeight(a audit, position int) uint64 {
	return gf64.Pow(a.token.Point, uint64(position*chunkSymbols))
}

// judgeInPublic is the same audit with public weights in place of secret ones.
func judgeInPublic(t *testing.T, a audit) []Verdict {
	word := make([]uint64, attackChunks+attackParity)
	verdicts := slices.Repeat([]Verdict{OK}, attackChunks)
	var difference uint64
	for i, value := range a.fingerprints {
		word[i] = gf64.Mul(publicWeight(a, i), value)
		difference ^= word[i]
	}
	code := attackCode(t)
	if err := code.Encode(word); err != nil {
		t.Fatal(err)
	}
	var erased []int
	for i, answer := range a.answers {
		word[i] = gf64.Mul(publicWeight(a, i), answer.Value)
		difference ^= word[i]
		if answer.Absent != 0 {
			erased, verdicts[i] = append(erased, i), answer.Absent
		}
	}
	if a.scheme.Protocol == Sum {
		if difference != 0 {
			clear(verdicts)
		}
		return verdicts
	}
	wrong, err := code.Decode(word, erased)
	if err != nil {
		clear(verdicts)
	}
	for _, i := range wrong {
		verdicts[i] = Wrong
	}
	return verdicts
}

func attackCode(t *testing.T) *parity.Code {
	code, err := parity.New(attackChunks, attackParity)
	if err != nil {
		t.Fatal(err)
	}
	return code
}

// collude takes a codeword that is zero outside five nodes, and so leaves the
// parity unchanged. The first two nodes stay silent, and as many of the rest as
// there are liars add their part of it to their answers.
func collude(t *testing.T, a audit, nodes []int, liars int) {
	codeword := make([]uint64, attackChunks+attackParity)
	codeword[nodes[4]] = 1
	if _, err := attackCode(t).Decode(codeword, nodes[:4]); err != nil {
		t.Fatal(err)
	}
	for _, i := range nodes[:2] {
		a.answers[i] = Answer{Absent: Silent}
	}
	for _, i := range nodes[2 : 2+liars] {
		a.answers[i].Value ^= gf64.Mul(codeword[i], gf64.Inv(publicWeight(a, i)))
	}
}

func TestAttacksNeedPublicWeights(t *testing.T) {
	for _, c := range []struct {
		name      string
		scheme    Scheme
		mount     func(t *testing.T, a audit, nodes []int)
		succeeded func(verdicts []Verdict, nodes []int) bool
	}{
		{
			"two colluders and two silent nodes frame an honest one", standard(),
			func(t *testing.T, a audit, nodes []int) { collude(t, a, nodes, 2) },
			func(v []Verdict, nodes []int) bool { return v[nodes[4]] == Wrong },
		},
		{
			"three colluders and two silent nodes pass with wrong answers", standard(),
			func(t *testing.T, a audit, nodes []int) { collude(t, a, nodes, 3) },
			func(v []Verdict, nodes []int) bool {
				return v[nodes[2]] == OK && v[nodes[3]] == OK && v[nodes[4]] == OK
			},
		},
		{
			"a partner covers for a node that holds nothing", Scheme{Protocol: Sum},
			func(_ *testing.T, a audit, nodes []int) {
				empty, partner := nodes[0], nodes[1]
				ratio := gf64.Mul(publicWeight(a, empty), gf64.Inv(publicWeight(a, partner)))
				a.answers[empty].Value = 0
				a.answers[partner].Value ^= gf64.Mul(ratio, a.fingerprints[empty])
			},
			func(v []Verdict, nodes []int) bool { return v[nodes[0]] == OK },
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			rng, public := seeded(), 0
			for range trials {
				a, nodes := newAudit(rng, c.scheme, attackChunks), rng.Perm(attackChunks)
				c.mount(t, a, nodes)
				if c.succeeded(judgeInPublic(t, a), nodes) {
					public++
				}
				// No symbol is left to confirm the true liars, so read-back must decide.
				if got := a.judge(); slices.Contains(got, OK) || slices.Contains(got, Wrong) {
					t.Fatalf("with secret weights and the nodes %v: %v", nodes, got)
				}
			}
			if public != trials {
				t.Errorf("with public weights the attack worked %d times in %d", public, trials)
			}
		})
	}
}
