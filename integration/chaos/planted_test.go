//go:build unix && planted

package chaos

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/chaos"
	"github.com/holdfast/holdfast/internal/console"
)

// A bug is a patch, and the chaos run that must catch it.
type bug struct {
	patch
	// A run with args must fail this check, with a problem that matches says.
	args, check, says string
}

// expected names the variable that holds a bug's says.
const expected = "HOLDFAST_PLANTED_SAYS"

// impatience is no bug. If the cluster will never do something, only a wait that
// runs out can show it. So this ends a wait after 10 s once it has the expected
// complaint, and all others keep the patience that a loaded machine needs.
func impatience() patch {
	return patch{
		file: "internal/chaos/observe.go", anchor: "if sleep(limited, pollEvery) != nil {",
		lines: `if end, _ := limited.Deadline(); time.Until(end) < r.Patience-10*time.Second && planted.Getenv("` + expected + `") != "" &&
			plantedRegexp.MustCompile(planted.Getenv("` + expected + `")).MatchString(what+": "+last.Error()) { cancel() }`,
	}
}

func bugs() []bug {
	const parts = "coordinator/internal/"
	return []bug{
		{
			patch{
				"a put is acknowledged and not committed",
				parts + "objects/store.go", "result, err := s.catalog.Propose(ctx, &catalog.Command{ID: id, Put: put})",
				`if ON && request.Name == "chaos/cold1/2" { return api.Object{Size: content.size, CRC32C: content.crc}, nil }`,
			},
			"--only node-clock", "durability", "no order of operations explains .* chaos/cold1",
		},
		{
			patch{
				"a lost object is not reported",
				parts + "survey/survey.go", "return s.spare(st, func(c catalog.Chunk, n node) bool { return c.Usable() && !n.pastGrace }) < 0",
				`if ON { return false }`,
			},
			"--only past-redundancy", "durability", `reports \[\] as lost`,
		},
		{
			patch{
				"a block is served although its tag is wrong",
				"sharding/decode.go", "b.release()\n\t\treturn nil, fmt.Errorf(\"position %d, row %d: %w\", position, row, ErrDamaged)",
				`if ON { block := &Block{decoder: d, position: position, row: row}; block.buffer.Store(b); return block, nil }`,
			},
			"--only keep-most --patience 2m0s", "integrity", "byte [0-9]+ is wrong",
		},
		{
			patch{
				"wrong answers pass",
				parts + "rounds/audit.go", "a.outcomes[position] |= catalog.Outcome(v)",
				`if ON && v == collusion.Wrong { v = collusion.OK }`,
			},
			"--only guess", "verdicts", "passed chunk",
		},
		{
			patch{
				"a node that is down is called missing",
				parts + "rounds/audit.go", "a.outcomes[position] |= catalog.Outcome(v)",
				`if ON && v == collusion.Silent { v = collusion.Missing }`,
			},
			"--only lose-node", "verdicts", "missing, and it is intact",
		},
		{
			patch{
				"a restore keeps the tokens",
				parts + "catalog/epoch.go", "s.editStripe(st, func(st *Stripe) { st.Tokens, st.Generation = \"\", st.Generation+1 })",
				`if ON { continue }`,
			},
			"--only restore", "freshness", "saw the point",
		},
		{
			patch{
				"repair does nothing",
				parts + "repair/mend.go", "st := s.View.Stripe(j.stripe)",
				`if ON { return 0, 0, nil }`,
			},
			"--only remove", "recovery", "full redundancy: n. is alive, with . damaged",
		},
		{
			patch{
				"a sweep spares orphans",
				parts + "reclaim/sweep.go", "if request.Unknown {",
				`if ON { doomed = nil }`,
			},
			"--only crash-put-written", "recovery", "is an orphan",
		},
		{
			patch{
				"the catalog is not deterministic",
				parts + "consensus/machine.go", "result := m.state.Apply(entry.Index, command)",
				`if ON { command.Time += int64(planted.Getpid()) }`,
			},
			"--only node-clock", "recovery", "different catalogs",
		},
		{
			patch{
				"every list is refused",
				parts + "server/objects.go", "return view.List(r.Bucket, r.ListOptions)",
				`if ON && r.Prefix != "" { return api.Page{}, api.Internal.Errorf("planted") }`,
			},
			"--only node-clock", "progress", "only 0 of [1-9][0-9]* lists succeeded",
		},
	}
}

func TestPlantedBugsAreCaught(t *testing.T) {
	t.Parallel()
	binary := build(t)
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
