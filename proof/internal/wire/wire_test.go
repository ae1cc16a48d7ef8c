package wire

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/holdfast/holdfast/fingerprint"
)

func FuzzLines(f *testing.F) {
	for _, line := range []string{`polynomial 00000000000000ff "a\n\xff"`, "7 12 0123456789abcdef", `0 missing "gone"`, "check 1 2 3 4", "stored", ""} {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		if c, err := ParseChallenge(line); err == nil {
			if again, err := ParseChallenge(c.String()); err != nil || again != c {
				t.Fatalf("%+v became %+v, %v", c, again, err)
			}
		}
		if r, ok := parseReply(line); ok {
			if again, ok := parseReply(r.String()); !ok || again != r || r.Length < 0 {
				t.Fatalf("%+v became %+v", r, again)
			}
		}
		if s, err := ParseStep(line); err == nil {
			if again, err := ParseStep(s.String()); err != nil || !slices.Equal(again.Numbers, s.Numbers) || len(s.Numbers) > maxNumbers {
				t.Fatalf("%+v became %+v, %v", s, again, err)
			}
		}
		named := Challenge{Family: fingerprint.KarpRabin, Name: line}
		if again, err := ParseChallenge(named.String()); err != nil || again != named || strings.ContainsAny(named.String(), "\r\n") {
			t.Fatalf("the name %q became %q, %v", line, again.Name, err)
		}
	})
}

type conn struct {
	io.Reader
	io.Writer
	close func()
}

func (c conn) Close() error { c.close(); return nil }

func FuzzConversation(f *testing.F) {
	f.Add("hello\nholdfast-prover 1 prove\n0 1 0000000000000001\n1 missing \"x\"\n")
	f.Add("holdfast-prover 1 prove\n1 1 0000000000000001\n")
	f.Add("holdfast-prover x")
	f.Fuzz(func(t *testing.T, said string) {
		l, _, err := Open(t.Context(), conn{strings.NewReader(said), io.Discard, func() {}}, Possession, time.Hour)
		if err != nil {
			return
		}
		defer l.Close()
		if replies, err := l.Ask(make([]Question, 2)); (err == nil) != (len(replies) == 2) {
			t.Fatalf("got %v, %v", replies, err)
		}
	})
}

func TestEveryWaitIsBounded(t *testing.T) {
	const greeting = "holdfast-prover 1 prove\n"
	ask := func(l *Link) error { _, err := l.Ask([]Question{{Size: 100 << 20}}); return err }
	for name, c := range map[string]struct {
		said   string
		use    func(*Link) error
		wait   time.Duration
		failed bool
	}{
		"never answers":           {greeting, ask, 160 * time.Second, true},
		"answers and never reads": {greeting + "0 0 0000000000000000\n", ask, time.Minute, false},
		"takes no bytes":          {greeting, func(l *Link) error { return l.Send(Store, 1) }, time.Minute, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			silence, _ := io.Pipe()
			_, unread := io.Pipe()
			begin := time.Now()
			l, _, err := Open(t.Context(), conn{io.MultiReader(strings.NewReader(c.said), silence), unread, func() { silence.Close(); unread.Close() }}, Possession, time.Minute)
			if err != nil {
				t.Fatal(err)
			}
			defer l.Close()
			err = c.use(l)
			if time.Since(begin) != c.wait || c.failed != (err != nil && strings.Contains(err.Error(), "timed out")) {
				t.Errorf("a prover that %s: got %v after %v", name, err, time.Since(begin))
			}
		})
	}
}
