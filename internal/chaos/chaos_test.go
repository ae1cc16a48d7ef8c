package chaos

import (
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/console"
)

func episodes(seed uint64, n int, only ...string) (all []episode) {
	for e := range schedule(seed, only) {
		if all = append(all, e); len(all) == n {
			break
		}
	}
	return all
}

func TestScheduleFollowsFromTheSeed(t *testing.T) {
	if !reflect.DeepEqual(episodes(1, 200), episodes(1, 200)) {
		t.Error("one seed gave two schedules")
	}
	if reflect.DeepEqual(episodes(1, 200), episodes(2, 200)) {
		t.Error("two seeds gave one schedule")
	}
}

func TestADeckHoldsEveryFault(t *testing.T) {
	left, pairs := faultNames(), 0
	for _, e := range episodes(3, len(left)+leaderKills-1) {
		left = slices.DeleteFunc(left, func(name string) bool { return name == e.faults[0] })
		pairs += len(e.faults) - 1
	}
	if len(left) > 0 || pairs == 0 {
		t.Errorf("the first deck lacks %q, and has %d pairs", left, pairs)
	}
}

func TestOnlyLimitsSecondFaultsToo(t *testing.T) {
	for _, e := range episodes(4, 200, "flip", "kill-leader") {
		if text := list(e.faults); text != "flip" && text != "kill-leader" && text != "flip, kill-leader" {
			t.Fatalf("an episode of %s", text)
		}
	}
}

func TestTheManualNamesEveryFault(t *testing.T) {
	page, err := os.ReadFile("../../docs/testing.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range faultNames() {
		if !strings.Contains(string(page), "`"+name+"`") {
			t.Errorf("docs/testing.md does not describe %s", name)
		}
	}
}

func TestMistakesStartNothing(t *testing.T) {
	for args, want := range map[string]string{
		"--duration 0s":              "expected more than 0",
		"--duration 3h":              "at most 2h",
		"--episodes 0":               "expected 1 or more",
		"--episodes 1 --duration 1s": "not both",
		"--patience -1s":             "--patience",
		"--only flip,flop":           `no fault "flop"`,
		"coordinator":                `"holdfast coordinator"`,
	} {
		cmd := Command()
		cmd.SetArgs(strings.Fields(args))
		cmd.SetOut(io.Discard)
		cmd.SetErr(io.Discard)
		if err := cmd.Execute(); console.ExitStatus(err) != console.ExitUsage || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", args, err)
		}
	}
}

func TestMedian(t *testing.T) {
	if odd, even := median([]float64{9, 1, 2}), median([]float64{9, 1, 2, 4}); odd != 2 || even != 3 {
		t.Errorf("got %v and %v", odd, even)
	}
}
