package collusion

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// add counts a stripe n times. Each letter is a node, a capital if it was wrong,
// and "-" is a position that was never written.
func add(t *Tally, n int, stripe string) {
	var holders []string
	var verdicts []Verdict
	for letter := range strings.SplitSeq(stripe, "") {
		name, verdict := strings.ToLower(letter), OK
		if name != letter || letter == "-" {
			verdict = Wrong
		}
		holders, verdicts = append(holders, strings.Trim(name, "-")), append(verdicts, verdict)
	}
	for range n {
		t.Add(holders, verdicts)
	}
}

func TestGroups(t *testing.T) {
	for _, c := range []struct {
		name    string
		stripes map[string]int
		want    string
	}{
		{"nothing", nil, "[]"},
		{"three stripes", map[string]int{"BcAd": 3}, "[{[a b] 3}]"},
		{"two stripes", map[string]int{"BcAd": 2}, "[]"},
		{"half of those shared", map[string]int{"AB": 3, "ba": 3}, "[]"},
		{"most of those shared", map[string]int{"AB": 4, "ba": 3, "ac": 50}, "[{[a b] 4}]"},
		{"a rotten chunk beside a liar", map[string]int{"Abc": 50, "ABc": 1, "AD": 1}, "[]"},
		{"a rotten chunk beside a group", map[string]int{"BaC": 9, "BAC": 1}, "[{[b c] 10}]"},
		{"colluders that never all meet", map[string]int{"AxB": 3, "CBx": 4, "DxC": 5, "Axy": 7}, "[{[a b c d] 12}]"},
		{"each stripe counts once", map[string]int{"ABCx": 5}, "[{[a b c] 5}]"},
		{"two groups", map[string]int{"ZYab": 3, "zyAB": 4, "ZY": 2}, "[{[a b] 4} {[y z] 5}]"},
		{"positions never written", map[string]int{"A--b": 9}, "[]"},
		{"a node that holds two chunks", map[string]int{"AAB": 2, "CC": 9}, "[]"},
	} {
		var tally Tally
		for stripe, n := range c.stripes {
			add(&tally, n, stripe)
		}
		if got := fmt.Sprint(tally.Groups()); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestOnlyWrongAnswersMakeGroups(t *testing.T) {
	var tally Tally
	for range 9 {
		tally.Add(strings.Split("abcdefg", ""), []Verdict{Wrong, Missing, Missing, Silent, Silent, Unverified})
	}
	if got := tally.Groups(); got != nil {
		t.Error(got)
	}
}

// The order of the counts is a stored format.
func TestPairsAreCounted(t *testing.T) {
	var tally Tally
	add(&tally, 2, "CxBA")
	add(&tally, 5, "bAx")
	if got, want := fmt.Sprint(tally.Nodes, tally.Shared, tally.Wrong), "[c x b a] [2 2 7 2 7 7] [0 2 0 2 0 2]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestTallyGoesOnAfterCloneOrStorage(t *testing.T) {
	var tally, stored Tally
	add(&tally, 3, "MxN")
	clone, before := tally.Clone(), pack(t, tally)
	unpack(t, before, &stored)
	for _, each := range []*Tally{&tally, &stored} {
		add(each, 1, "MxN")
		add(each, 3, "ABm")
	}
	if !bytes.Equal(pack(t, clone), before) {
		t.Error("the clone changed with the original")
	}
	if !bytes.Equal(pack(t, stored), pack(t, tally)) || !reflect.DeepEqual(stored.Groups(), tally.Groups()) {
		t.Errorf("the stored tally became %v, and the original %v", stored, tally)
	}
}

func randomStripes(n, nodes, s int) [][]string {
	rng, stripes := seeded(), make([][]string, n)
	for i := range stripes {
		for _, node := range rng.Perm(nodes)[:s] {
			stripes[i] = append(stripes[i], fmt.Sprint("node-", node))
		}
	}
	return stripes
}

func TestTallyStaysBoundedWhenEveryoneLies(t *testing.T) {
	var tally Tally
	for _, holders := range randomStripes(10_000, 40, 6) {
		tally.Add(holders, slices.Repeat([]Verdict{Wrong}, 6))
	}
	groups := tally.Groups()
	if len(tally.Sets) > 4096+40*39/2 || len(groups) != 1 || len(groups[0].Nodes) != 40 || groups[0].Stripes != 10_000 {
		t.Errorf("%d sets, groups %v", len(tally.Sets), groups)
	}
}

func TestAddDoesNotAllocateForKnownNodes(t *testing.T) {
	var tally Tally
	holders, verdicts := randomStripes(1, 100, 6)[0], []Verdict{OK, Wrong, Wrong, OK, Silent, OK}
	if n := testing.AllocsPerRun(100, func() { tally.Add(holders, verdicts) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkTallyAdd(b *testing.B) {
	var tally Tally
	stripes, verdicts := randomStripes(1<<14, 100, 6), slices.Repeat([]Verdict{OK}, 6)
	for i := 0; b.Loop(); i++ {
		tally.Add(stripes[i%len(stripes)], verdicts)
	}
}
