package commands

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/holdfast/holdfast/internal/api"
)

func TestDocsCoverEveryCommandAndFlag(t *testing.T) {
	text, err := os.ReadFile("../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	var check func(*cobra.Command)
	check = func(cmd *cobra.Command) {
		if !strings.Contains(string(text), cmd.Name()) {
			t.Errorf("%s is not in docs/commands.md", cmd.CommandPath())
		}
		if cmd.GroupID == "Without a cluster" { // these have pages of their own
			return
		}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if f.Shorthand == "" && !strings.Contains(string(text), "--"+f.Name) {
				t.Errorf("%s --%s is not in docs/commands.md", cmd.CommandPath(), f.Name)
			}
		})
		for _, sub := range cmd.Commands() {
			check(sub)
		}
	}
	check(Root())
}

func TestOneLineKeepsLineBreaksInNames(t *testing.T) {
	err := fmt.Errorf("put: %w", errors.Join(errors.New("a\nb"), errors.Join(errors.New("c"), errors.New("d"))))
	if got, want := oneLine(err), "put: a\nb; c; d"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// The signal here comes after the end of the input, as when Ctrl-C reaches the feeder first.
func TestAPipeThatEndsWithASignalIsNoWholeObject(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, interrupt := context.WithCancelCause(t.Context())
		if got, err := io.ReadAll(stream{ctx, strings.NewReader("whole")}); string(got) != "whole" || err != nil {
			t.Errorf("with no signal: %q, %v", got, err)
		}
		time.AfterFunc(25*time.Millisecond, func() { interrupt(errInterrupted) })
		if _, err := io.ReadAll(stream{ctx, strings.NewReader("half")}); !errors.Is(err, errInterrupted) {
			t.Errorf("with one: %v", err)
		}
	})
}

func TestMeteredFileSeeks(t *testing.T) {
	f := new(meter).file(strings.NewReader("abcdef"))
	if _, err := io.Copy(io.Discard, f); err != nil {
		t.Fatal(err)
	}
	if _, err := f.Seek(2, io.SeekStart); err != nil {
		t.Fatal(err)
	}
	if rest, _ := io.ReadAll(f); string(rest) != "cdef" || f.(*meteredFile).at != 6 {
		t.Errorf("read %q, and counted %d bytes", rest, f.(*meteredFile).at)
	}
}

func TestClaimsWhereCaseIsIgnored(t *testing.T) {
	for _, ignoreCase := range []bool{false, true} {
		c := newClaims(ignoreCase)
		if err := c.add("Dir/README", true); err != nil {
			t.Fatal(err)
		}
		if err := c.add("dir/readme", true); (err != nil) != ignoreCase {
			t.Errorf("ignoring case: %v; got %v", ignoreCase, err)
		}
	}
}

func FuzzLocalPath(f *testing.F) {
	for _, key := range []string{"a/b", "../a", "a/../..", "/a", "a//b", ".", "", "a\x00", `..\a`, "C:a", "a/"} {
		f.Add(key)
	}
	f.Fuzz(func(t *testing.T, key string) {
		if path, err := localPath(key); err == nil && (!filepath.IsLocal(path) || filepath.ToSlash(filepath.Clean(path)) != key || path == ".") {
			t.Errorf("%q becomes %q", key, path)
		}
	})
}

func TestChoosePort(t *testing.T) {
	members := []api.Member{{Name: "c1", Address: "127.0.0.1:7400"}, {Name: "n1", Address: "127.0.0.1:7403"}, {Name: "n2", Address: "[::1]:9000"}}
	for _, c := range []struct {
		host         string
		wanted, want int
	}{{"", 0, 7406}, {"localhost", 7405, 0}, {"", 7398, 0}, {"", 7397, 7397}, {"other", 0, 7400}, {"[::1]", 0, 9003}} {
		if got, err := choosePort(c.host, c.wanted, members); got != c.want || (err != nil) != (c.want == 0) {
			t.Errorf("%+v: got %d, %v", c, got, err)
		}
	}
}

func TestReportLeadsWithWhatMatters(t *testing.T) {
	r := api.Report{
		Round: 7, Stripes: 50, BytesTransferred: 4096, BytesReadBack: 2048,
		Nodes:  []api.Verdicts{{Name: "n1", Silent: 50}, {Name: "n2", Wrong: 3}, {Name: "n3", Wrong: 3}, {Name: "n4", OK: 50}},
		Groups: []api.Group{{Nodes: []string{"n2", "n3"}, Stripes: 3, ExceedsR: true}},
	}
	for range 50 {
		r.Findings = append(r.Findings, api.Finding{Node: "n1", Verdict: "silent", Objects: []string{"b/x"}})
	}
	r.Findings = append(r.Findings, api.Finding{Node: "n2", Verdict: "wrong", Objects: []string{"b/\x1b[2J"}})
	var p page
	describeReport(&p, r)
	rest := p.text.String()
	for _, want := range []string{"Round 7 found faults: n2, n3 answered wrongly; n1 stayed silent.\n", "exceeds r", "including 2.0 KiB read back", `b/\x1b[2J`, "And 39 more", "holdfast repair\n"} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is absent or out of order in:\n%s", want, &p.text)
		}
	}
}
