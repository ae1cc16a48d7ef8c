package proof_test

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/vectors"
	"github.com/holdfast/holdfast/proof"
	"github.com/holdfast/holdfast/proof/internal/tokenfile"
	"github.com/holdfast/holdfast/proof/internal/wire"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want one with %q", err, text)
	}
}

// minted makes a folder of files and a token file for it.
func minted(t testing.TB, files map[string]string, opts proof.MintOptions) (dir, tokens string) {
	t.Helper()
	dir, tokens = t.TempDir(), filepath.Join(t.TempDir(), "tokens")
	for name, content := range files {
		save(filepath.Join(dir, name), content)
	}
	m, err := proof.Mint(t.Context(), dir, tokens, opts)
	check(t, err)
	if m.Files != len(files) {
		t.Fatalf("minted %+v", m)
	}
	return dir, tokens
}

// cheat is a prover that replies as it likes.
func cheat(reply func(wire.Challenge) wire.Reply) proof.Remote {
	return inProcess(func(_ context.Context, _ string, in io.Reader, out io.Writer) error {
		err := wire.Greet(out, wire.Possession)
		for number, lines := 0, bufio.NewScanner(in); err == nil && lines.Scan(); number++ {
			r := reply(must(wire.ParseChallenge(lines.Text())))
			r.Number = number
			_, err = fmt.Fprintln(out, r)
		}
		return err
	}, "")
}

func truthful(c wire.Challenge, content []byte) wire.Reply {
	h := fingerprint.New(c.Family, c.Point)
	must(h.Write(content))
	return wire.Reply{Length: int64(len(content)), Value: h.Sum64()}
}

func wantVerdicts(t testing.TB, tokens string, prover proof.Remote, want map[string]proof.Verdict) proof.Report {
	t.Helper()
	report, err := proof.Verify(t.Context(), tokens, prover)
	check(t, err)
	got := map[string]proof.Verdict{}
	for _, f := range report.Findings {
		got[f.Name] = f.Verdict
	}
	if !maps.Equal(got, want) {
		t.Fatalf("got %q (%v), want %q", got, report.Broken, want)
	}
	return report
}

func TestVerifyNamesEachDamagedFile(t *testing.T) {
	for _, family := range []fingerprint.Family{fingerprint.Polynomial, fingerprint.KarpRabin} {
		big := vectors.Input(700_001)
		dir, tokens := minted(t, map[string]string{
			"empty": "", "good": "fine", "a/b/flipped": string(big), "cut": "\x00tail\x00", "beheaded": "\x00tail\x00",
			"padded": "x", "gone": "", "now a folder": "y", "swap1": "one", "swap2": "two",
		}, proof.MintOptions{Count: 3, Family: family})
		if r := wantVerdicts(t, tokens, inProcess(proof.Prove, dir), nil); r.Files != 10 || r.Bytes != 700_025 || r.TokensLeft != 2 {
			t.Fatalf("got %+v", r)
		}
		big[500_000] ^= 1
		check(t, errors.Join(os.Remove(filepath.Join(dir, "gone")), os.Remove(filepath.Join(dir, "now a folder"))))
		for name, content := range map[string]string{
			"a/b/flipped": string(big), "cut": "\x00tail", "beheaded": "tail\x00", "padded": "x\x00",
			"now a folder/y": "y", "swap1": "two", "swap2": "one", "extra": "no concern",
		} {
			save(filepath.Join(dir, name), content)
		}
		wantVerdicts(t, tokens, inProcess(proof.Prove, dir), map[string]proof.Verdict{
			"a/b/flipped": proof.Wrong, "cut": proof.Wrong, "beheaded": proof.Wrong, "padded": proof.Wrong,
			"swap1": proof.Wrong, "swap2": proof.Wrong, "gone": proof.Missing, "now a folder": proof.Missing,
		})
	}
}

func TestProverThatKeepsOnlyItsAnswerFails(t *testing.T) {
	_, tokens := minted(t, map[string]string{"file": "sixteen bytes or more"}, proof.MintOptions{Count: 5})
	var kept wire.Reply
	wantVerdicts(t, tokens, cheat(func(c wire.Challenge) wire.Reply {
		kept = truthful(c, []byte("sixteen bytes or more"))
		return kept
	}), nil)
	for range 4 {
		wantVerdicts(t, tokens, cheat(func(wire.Challenge) wire.Reply { return kept }), map[string]proof.Verdict{"file": proof.Wrong})
	}
}

func TestEachTokenIsSpentOnceAndBeforeItIsSent(t *testing.T) {
	const count, runs = 10, 14
	_, tokens := minted(t, map[string]string{"file": "content"}, proof.MintOptions{Count: count})
	var mu sync.Mutex
	seen, refused := map[uint64]bool{}, 0
	prover := cheat(func(c wire.Challenge) wire.Reply {
		mu.Lock()
		defer mu.Unlock()
		if onDisk := must(tokenfile.Load(tokens)); seen[c.Point] || slices.Contains(onDisk.Points, c.Point) {
			t.Errorf("the point %016x was sent twice, or while a crash would have left it unspent", c.Point)
		}
		seen[c.Point] = true
		return truthful(c, []byte("content"))
	})
	var all sync.WaitGroup
	for range runs {
		all.Go(func() {
			report, err := proof.Verify(t.Context(), tokens, prover)
			mu.Lock()
			defer mu.Unlock()
			if errors.Is(err, proof.ErrNoTokens) {
				refused++
			} else if err != nil || len(report.Findings) > 0 {
				t.Errorf("got %+v, %v", report, err)
			}
		})
	}
	all.Wait()
	if len(seen) != count || refused != runs-count {
		t.Fatalf("%d points were sent and %d runs refused", len(seen), refused)
	}
}

func TestMintingAgain(t *testing.T) {
	dir, tokens := minted(t, map[string]string{"same": "1", "edited": "22", "longer": "3", "deleted": "4"}, proof.MintOptions{Count: 1, Family: fingerprint.KarpRabin})
	wantVerdicts(t, tokens, inProcess(proof.Prove, dir), nil)
	save(filepath.Join(dir, "edited"), "23")
	save(filepath.Join(dir, "longer"), "3\x00")
	save(filepath.Join(dir, "z/added"), "5")
	check(t, os.Remove(filepath.Join(dir, "deleted")))
	m, err := proof.Mint(t.Context(), dir, tokens, proof.MintOptions{Count: 4})
	check(t, err)
	if got := fmt.Sprint(m.Family, m.Tokens, m.New, m.Changed, m.Removed); got != "karp-rabin 4 [z/added] [edited longer] [deleted]" {
		t.Fatalf("got %s", got)
	}
	m, err = proof.Mint(t.Context(), dir, tokens, proof.MintOptions{Count: 2, Family: fingerprint.Polynomial})
	check(t, err)
	if got := fmt.Sprint(m.Family, m.Tokens, m.New, m.Changed, m.Removed); got != "polynomial 4 [] [] []" {
		t.Fatalf("got %s", got)
	}
	wantVerdicts(t, tokens, inProcess(proof.Prove, dir), nil)
}

func TestFailedMintKeepsTheTokens(t *testing.T) {
	dir, tokens := minted(t, map[string]string{"file": "content"}, proof.MintOptions{})
	before := must(os.ReadFile(tokens))
	other, _ := minted(t, map[string]string{"other": "content"}, proof.MintOptions{})
	for _, wrong := range []string{t.TempDir(), other} {
		_, err := proof.Mint(t.Context(), wrong, tokens, proof.MintOptions{})
		wantError(t, err, "holds none of the files")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := proof.Mint(ctx, dir, tokens, proof.MintOptions{})
	wantError(t, err, "canceled")
	if !bytes.Equal(before, must(os.ReadFile(tokens))) {
		t.Fatal("the token file changed")
	}
}

// scripted is a prover that says its lines, then hangs up or falls silent.
func scripted(text string, hangUp bool) proof.Remote {
	return inProcess(func(_ context.Context, _ string, in io.Reader, out io.Writer) error {
		_, _ = io.WriteString(out, text)
		if !hangUp {
			_, _ = io.Copy(io.Discard, in)
		}
		return nil
	}, "")
}

const greeting = "holdfast-prover 1 prove\n"

func TestNoGreetingCostsNoToken(t *testing.T) {
	_, tokens := minted(t, map[string]string{"file": ""}, proof.MintOptions{Count: 1})
	silent := scripted("", false)
	silent.Timeout = time.Millisecond
	for want, prover := range map[string]proof.Remote{
		"connection dropped":                    scripted("", true),
		"timed out":                             silent,
		`"Account locked.", which is a login`:   scripted("Account locked.\r\n", true),
		"too much other output":                 scripted(strings.Repeat("y\n", 50_000), false),
		"more than 1 MiB":                       scripted(strings.Repeat("y", 2<<20), false),
		"protocol version 2":                    scripted("holdfast-prover 2 prove\n", false),
		`far end runs "holdfast prove-erasure"`: scripted("holdfast-prover 1 prove-erasure\n", false),
	} {
		_, err := proof.Verify(t.Context(), tokens, prover)
		wantError(t, err, want)
	}
	if len(must(tokenfile.Load(tokens)).Points) != 1 {
		t.Fatal("the token was spent")
	}
}

func TestBrokenConversationBlamesNoFile(t *testing.T) {
	_, tokens := minted(t, map[string]string{"a": "", "b": "", "c": ""}, proof.MintOptions{})
	const first = greeting + "0 0 0000000000000000\r\n"
	for _, c := range []struct {
		rest, want string
		hangUp     bool
	}{
		{"", "connection dropped", true},
		{"1 0 00000", "connection dropped", true},
		{"You have new mail.\n", `got "You have new mail."`, false},
		{"2 0 0000000000000000\n", "expected an answer", false},
	} {
		report := wantVerdicts(t, tokens, scripted(first+c.rest, c.hangUp), map[string]proof.Verdict{"b": proof.Unverified, "c": proof.Unverified})
		wantError(t, report.Broken, c.want)
	}
}

func TestCancellingEndsTheWait(t *testing.T) {
	_, tokens := minted(t, map[string]string{"file": ""}, proof.MintOptions{})
	ctx, cancel := context.WithCancel(t.Context())
	report, err := proof.Verify(ctx, tokens, inProcess(func(_ context.Context, _ string, in io.Reader, out io.Writer) error {
		must(io.WriteString(out, greeting))
		must(bufio.NewReader(in).ReadString('\n'))
		cancel()
		_, err := io.Copy(io.Discard, in)
		return err
	}, ""))
	if err != nil || !errors.Is(report.Broken, context.Canceled) || len(report.Findings) != 1 {
		t.Fatalf("got %+v, %v", report, err)
	}
}

func manyFiles(n int) map[string]string {
	files := map[string]string{}
	for i := range n {
		files[fmt.Sprintf("%03d/%06d", i%256, i)] = strings.Repeat(fmt.Sprintf("%08d", i), 128)
	}
	return files
}

// There are enough files to fill every queue between the two ends.
func TestManyFiles(t *testing.T) {
	dir, tokens := minted(t, manyFiles(3000), proof.MintOptions{Count: 2})
	save(filepath.Join(dir, "000/002048"), "")
	wantVerdicts(t, tokens, inProcess(proof.Prove, dir), map[string]proof.Verdict{"000/002048": proof.Wrong})
}

func Benchmark100000Files(b *testing.B) {
	dir, tokens := minted(b, manyFiles(100_000), proof.MintOptions{})
	b.Run("mint", func(b *testing.B) {
		for b.Loop() {
			must(proof.Mint(b.Context(), dir, tokens, proof.MintOptions{}))
		}
	})
	b.Run("verify", func(b *testing.B) {
		for b.Loop() {
			wantVerdicts(b, tokens, inProcess(proof.Prove, dir), nil)
		}
	})
}
