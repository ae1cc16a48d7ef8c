package proof_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/holdfast/holdfast/internal/vectors"
	"github.com/holdfast/holdfast/proof"
)

func answerFor(t *testing.T, o proof.Ownership, content []byte) proof.Answer {
	t.Helper()
	a, err := o.Answer(bytes.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestOwnershipKnownAnswers(t *testing.T) {
	for _, v := range vectors.Load().Polynomial {
		if v.Offset != 0 {
			continue
		}
		got, err := proof.Ownership{Point: uint64(v.Beta)}.Answer(iotest.HalfReader(bytes.NewReader(vectors.Input(v.Length))))
		if want := (proof.Answer{Length: int64(v.Length), Value: uint64(v.Value)}); err != nil || got != want {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

func TestOwnershipRefusesCheats(t *testing.T) {
	file := append(vectors.Input(100_000), 0, 0, 0)
	digest := sha256.Sum256(file)
	earlier := answerFor(t, proof.NewOwnership(), file)
	claim := func(o proof.Ownership, held []byte) proof.Answer {
		return proof.Answer{Length: int64(len(file)), Value: answerFor(t, o, held).Value}
	}
	cheats := map[string]func(proof.Ownership) proof.Answer{
		"only the SHA-256":  func(o proof.Ownership) proof.Answer { return claim(o, digest[:]) },
		"an earlier answer": func(proof.Ownership) proof.Answer { return earlier },
		"the first 99%":     func(o proof.Ownership) proof.Answer { return claim(o, file[:99_000]) },
		"99% around a hole": func(o proof.Ownership) proof.Answer {
			return claim(o, slices.Concat(file[:40_000], make([]byte, 1000), file[41_000:]))
		},
		"no trailing zeros": func(o proof.Ownership) proof.Answer { return answerFor(t, o, file[:100_000]) },
	}
	for name, cheat := range cheats {
		for range 50 {
			o := proof.NewOwnership()
			if cheat(o) == answerFor(t, o, file) {
				t.Fatalf("a prover with %s passed at %016x", name, o.Point)
			}
		}
	}
}

func TestOwnershipReportsReadErrors(t *testing.T) {
	broken := errors.New("bad sector")
	_, err := proof.NewOwnership().Answer(io.MultiReader(bytes.NewReader([]byte("start")), iotest.ErrReader(broken)))
	if !errors.Is(err, broken) {
		t.Fatalf("got %v", err)
	}
}
