package proof_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/vectors"
	"github.com/holdfast/holdfast/proof"
	"github.com/holdfast/holdfast/proof/internal/tokenfile"
	"github.com/holdfast/holdfast/proof/internal/wire"
)

type lie func(c wire.Challenge, content []byte) wire.Reply

func noise(_ wire.Challenge, content []byte) wire.Reply {
	return wire.Reply{Length: int64(len(content)), Value: rand.Uint64()}
}

// decoy answers for a file that differs in one bit.
func decoy(c wire.Challenge, content []byte) wire.Reply {
	other := slices.Clone(content)
	other[len(other)/2] ^= 1
	return truthful(c, other)
}

// liar is wrong on that share of all points.
func liar(content []byte, percent uint64, wrong lie) proof.Remote {
	return cheat(func(c wire.Challenge) wire.Reply {
		if c.Point%100 < percent {
			return wrong(c, content)
		}
		return truthful(c, content)
	})
}

func wantExtracted(t testing.TB, tokens string, prover proof.Remote, content []byte) proof.Extracted {
	t.Helper()
	x, err := proof.Extract(t.Context(), tokens, "file", prover)
	check(t, err)
	if !bytes.Equal(x.Content, content) {
		t.Fatalf("extracted %d other bytes", len(x.Content))
	}
	return x
}

func TestExtractDespiteWrongAnswers(t *testing.T) {
	content := append(vectors.Input(2001), make([]byte, 20)...)
	_, tokens := minted(t, map[string]string{"file": string(content)}, proof.MintOptions{Count: 1})
	for name, wrong := range map[string]lie{
		"noise": noise, "decoy": decoy,
		"zeros":    func(wire.Challenge, []byte) wire.Reply { return wire.Reply{Length: int64(len(content))} },
		"refusals": func(wire.Challenge, []byte) wire.Reply { return wire.Reply{Missing: "no"} },
		"lengths":  func(c wire.Challenge, _ []byte) wire.Reply { return truthful(c, content[:2001]) },
	} {
		for _, percent := range []uint64{30, 40} {
			t.Run(fmt.Sprint(name, percent), func(t *testing.T) {
				lies := 0
				x := wantExtracted(t, tokens, liar(content, percent, func(c wire.Challenge, content []byte) wire.Reply {
					lies++
					return wrong(c, content)
				}), content)
				if x.Wrong != lies || lies == 0 {
					t.Fatalf("%d of %d answers were wrong, and it counted %d", lies, x.Challenges, x.Wrong)
				}
			})
		}
	}
}

func TestExtractSmallFilesAndKeepsTheTokenSecret(t *testing.T) {
	for _, content := range [][]byte{{}, {7}, make([]byte, 100), vectors.Input(8), vectors.Input(9), vectors.Input(777)} {
		_, tokens := minted(t, map[string]string{"file": string(content)}, proof.MintOptions{Count: 1, Family: fingerprint.KarpRabin})
		secret := must(tokenfile.Load(tokens))
		wantExtracted(t, tokens, liar(content, 30, noise), content)
		wantExtracted(t, tokens, cheat(func(c wire.Challenge) wire.Reply {
			if c.Point == secret.Points[0] || c.Point == secret.Witness {
				t.Error("a secret point was sent")
			}
			return truthful(c, content)
		}), content)
	}
}

func TestExtractOutlastsAnEarlyDecoy(t *testing.T) {
	content, asked := vectors.Input(400), 0
	_, tokens := minted(t, map[string]string{"file": string(content)}, proof.MintOptions{})
	wantExtracted(t, tokens, cheat(func(c wire.Challenge) wire.Reply {
		if asked++; asked < 200 {
			return decoy(c, content)
		}
		return truthful(c, content)
	}), content)
}

func TestExtractNeverReturnsOtherContent(t *testing.T) {
	content := vectors.Input(400)
	_, tokens := minted(t, map[string]string{"file": string(content)}, proof.MintOptions{})
	for want, prover := range map[string]proof.Remote{
		"describe other content": liar(content, 100, decoy),
		"too many":               liar(content, 80, noise),
		"is missing":             inProcess(proof.Prove, t.TempDir()),
		"is 399, not 400":        liar(content[:399], 0, nil),
	} {
		x, err := proof.Extract(t.Context(), tokens, "file", prover)
		if wantError(t, err, want); !errors.Is(err, proof.ErrNotExtracted) || x.Content != nil {
			t.Fatalf("got %d bytes and %v", len(x.Content), err)
		}
	}
}

// A prover that has seen the last token could forge a file that fits it.
func TestExtractDoesNotConfirmWithATokenSpentMeanwhile(t *testing.T) {
	content := vectors.Input(400)
	_, tokens := minted(t, map[string]string{"file": string(content)}, proof.MintOptions{Count: 1})
	_, err := proof.Extract(t.Context(), tokens, "file", cheat(func(c wire.Challenge) wire.Reply {
		_, _ = tokenfile.Spend(tokens)
		return truthful(c, content)
	}))
	if !errors.Is(err, proof.ErrNoTokens) {
		t.Fatalf("got %v", err)
	}
}

func TestExtractRefusesBeforeItDials(t *testing.T) {
	_, tokens := minted(t, map[string]string{"big": strings.Repeat("x", proof.MaxExtract+1)}, proof.MintOptions{})
	for name, want := range map[string]string{"./big": "limited to 262144", "other": `no file named "other"`} {
		_, err := proof.Extract(t.Context(), tokens, name, proof.Remote{})
		wantError(t, err, want)
	}
}

func BenchmarkExtractWith30PercentWrong(b *testing.B) {
	for _, size := range []int{64 << 10, proof.MaxExtract} {
		b.Run(fmt.Sprintf("%dKiB", size>>10), func(b *testing.B) {
			content := vectors.Input(size)
			_, tokens := minted(b, map[string]string{"file": string(content)}, proof.MintOptions{})
			for b.Loop() {
				wantExtracted(b, tokens, liar(content, 30, noise), content)
			}
		})
	}
}
