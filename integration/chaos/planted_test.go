//go:build unix && planted

package chaos

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/chaos"
	"github.com/holdfast/holdfast/internal/console"
)

// A bug is lines that go in before an anchor in the product's source. In them, ON
// says whether this bug is the one that the environment has chosen, so that one
// build serves for all.
type bug struct {
	name                string
	file, anchor, lines string
	// A run with args must fail this check, with a problem that matches says.
	args, check, says string
}

// impatience is no bug. If the cluster will never do something, only a wait that
// runs out can show it. So this ends a wait after 10 s once it has the expected
// complaint, and all others keep the patience that a loaded machine needs.
func impatience() bug {
	return bug{
		file: "internal/chaos/observe.go", anchor: "if sleep(limited, pollEvery) != nil {",
		lines: `if end, _ := limited.Deadline(); time.Until(end) < r.Patience-10*time.Second && planted.Getenv("` + expected + `") != "" &&
			plantedRegexp.MustCompile(planted.Getenv("` + expected + `")).MatchString(what+": "+last.Error()) { cancel() }`,
	}
}

func bugs() []bug {
	const parts = "coordinator/internal/"
	return []bug{
		{
			"a put is acknowledged and not committed",
			parts + "objects/store.go", "result, err := s.catalog.Propose(ctx, &catalog.Command{ID: id, Put: put})",
			`if ON && request.Name == "chaos/cold1/2" { return api.Object{Size: content.size, CRC32C: content.crc}, nil }`,
			"--only node-clock", "durability", "no order of operations explains .* chaos/cold1",
		},
		{
			"a lost object is not reported",
			parts + "survey/survey.go", "return s.spare(st, func(c catalog.Chunk, n node) bool { return c.Usable() && !n.pastGrace }) < 0",
			`if ON { return false }`,
			"--only past-redundancy", "durability", `reports \[\] as lost`,
		},
		{
			"a block is served although its tag is wrong",
			"sharding/decode.go", "b.release()\n\t\treturn nil, fmt.Errorf(\"position %d, row %d: %w\", position, row, ErrDamaged)",
			`if ON { block := &Block{decoder: d, position: position, row: row}; block.buffer.Store(b); return block, nil }`,
			"--only keep-most --patience 2m0s", "integrity", "byte [0-9]+ is wrong",
		},
		{
			"wrong answers pass",
			parts + "rounds/audit.go", "a.outcomes[position] |= catalog.Outcome(v)",
			`if ON && v == collusion.Wrong { v = collusion.OK }`,
			"--only guess", "verdicts", "passed chunk",
		},
		{
			"a node that is down is called missing",
			parts + "rounds/audit.go", "a.outcomes[position] |= catalog.Outcome(v)",
			`if ON && v == collusion.Silent { v = collusion.Missing }`,
			"--only lose-node", "verdicts", "missing, and it is intact",
		},
		{
			"a restore keeps the tokens",
			parts + "catalog/epoch.go", "s.editStripe(st, func(st *Stripe) { st.Tokens, st.Generation = nil, st.Generation+1 })",
			`if ON { continue }`,
			"--only restore", "freshness", "saw the point",
		},
		{
			"repair does nothing",
			parts + "repair/mend.go", "st := s.View.Stripe(j.stripe)",
			`if ON { return 0, 0, nil }`,
			"--only remove", "recovery", "full redundancy: n. is alive, with . damaged",
		},
		{
			"a sweep spares orphans",
			parts + "reclaim/sweep.go", "if request.Unknown {",
			`if ON { doomed = nil }`,
			"--only crash-put-written", "recovery", "is an orphan",
		},
		{
			"the catalog is not deterministic",
			parts + "consensus/machine.go", "result := m.state.Apply(entry.Index, command)",
			`if ON { command.Time += int64(planted.Getpid()) }`,
			"--only node-clock", "recovery", "different catalogs",
		},
		{
			"every list is refused",
			parts + "server/objects.go", "return view.List(r.Bucket, r.ListOptions)",
			`if ON && r.Prefix != "" { return api.Page{}, api.Internal.Errorf("planted") }`,
			"--only node-clock", "progress", "only 0 of [1-9][0-9]* lists succeeded",
		},
	}
}

// jumpingClock is no bug. It moves the time in every command of the Raft log ten
// years back or ahead, or not at all, and changes its mind every two seconds.
func jumpingClock() bug {
	return bug{
		name: "jumping clock", file: "coordinator/internal/catalog/encoding.go", anchor: "if err := newEncoder(buf).Encode(c); err != nil {",
		lines: `if ON { c.Time += (c.Time/2e9%3 - 1) * 315e15 }`,
	}
}

// The environment names the bug, and the complaint that it must cause.
const chosen, expected = "HOLDFAST_PLANTED", "HOLDFAST_PLANTED_SAYS"

// build compiles holdfast with all the bugs in it. The source tree is only read.
func build(t *testing.T) string {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	sources := map[string]string{}
	for _, b := range append(bugs(), jumpingClock(), impatience()) {
		path := filepath.Join(root, b.file)
		if sources[path] == "" {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			sources[path] = strings.Replace(string(text), "\nimport ", "\nimport planted \"os\"\nimport plantedRegexp \"regexp\"\nimport ", 1) + "var _ plantedRegexp.Regexp\n"
		}
		if n := strings.Count(sources[path], b.anchor); n != 1 {
			t.Fatalf("%s has the anchor of the bug %q %d times; give the bug a new one", b.file, b.name, n)
		}
		lines := strings.Replace(b.lines, "ON", fmt.Sprintf("planted.Getenv(%q) == %q", chosen, b.name), 1)
		sources[path] = strings.Replace(sources[path], b.anchor, lines+"\n"+b.anchor, 1)
	}
	dir, overlay := t.TempDir(), struct{ Replace map[string]string }{map[string]string{}}
	write := func(name string, text []byte) string {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	for path, text := range sources {
		overlay.Replace[path] = write(fmt.Sprint(len(overlay.Replace), ".go"), []byte(text))
	}
	text, err := json.Marshal(overlay)
	if err != nil {
		t.Fatal(err)
	}
	binary := filepath.Join(dir, "holdfast")
	if out, err := exec.Command("go", "build", "-overlay", write("overlay.json", text), "-o", binary, filepath.Join(root, "cmd/holdfast")).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return binary
}

func TestPlantedBugsAreCaught(t *testing.T) {
	binary := build(t)
	t.Run("a jumping clock does no harm", func(t *testing.T) {
		t.Parallel()
		// These faults damage nothing, so the ledger needs no true times from the rounds.
		cmd, _ := command(t, binary, "--seed", "1", "--episodes", "5", "--only", "kill-leader,lose-node,crash-put-committed,crash-renewal-minted,kill-all")
		cmd.Env = append(cmd.Env, chosen+"="+jumpingClock().name)
		resultOf(t, cmd, console.ExitClean)
	})
	for _, b := range bugs() {
		t.Run(b.name, func(t *testing.T) {
			t.Parallel()
			cmd, _ := command(t, binary, strings.Fields("--seed 1 --episodes 1 "+b.args)...)
			cmd.Env = append(cmd.Env, chosen+"="+b.name, expected+"="+b.says)
			result := resultOf(t, cmd, console.ExitFault)
			if !slices.ContainsFunc(result.Checks, func(c chaos.Check) bool {
				return c.Name == b.check && c.Outcome == chaos.Failed && slices.ContainsFunc(c.Problems, regexp.MustCompile(b.says).MatchString)
			}) {
				t.Errorf("expected %s to fail with %q, got %+v", b.check, b.says, result.Checks)
			}
			for _, name := range []string{"history.jsonl", "rounds.jsonl", "c1.log", "n8.log"} {
				if info, err := os.Stat(filepath.Join(result.Folder, name)); err != nil || info.Size() == 0 {
					t.Errorf("%s was not kept: %v", name, err)
				}
			}
			if want := "holdfast chaos --seed 1 --episodes 1 " + b.args; result.Replay != want {
				t.Errorf("the replay command is %q, not %q", result.Replay, want)
			}
		})
	}
}
