package collusion

import (
	"slices"
	"sort"
	"strings"

	"github.com/holdfast/holdfast/parity"
)

// maxWrongSets bounds a tally's list of sets. Past it, a new set is recorded as
// its first two nodes, of which there are only as many as there are pairs.
const maxWrongSets = 4096

// A Tally counts the stripes that nodes share, and those that they are wrong on
// together. The zero value is empty. The same calls always give the same fields,
// which are exported only so that they can be stored. Copy it with [Tally.Clone].
type Tally struct {
	// Nodes lists the nodes as they were first seen. Its indexes number them.
	Nodes []string
	// ByName lists the nodes' numbers in order of name.
	ByName []int
	// Shared and Wrong count stripes for the nodes a < b at index b(b-1)/2 + a.
	Shared, Wrong []int
	// Sets lists the sets of nodes that were wrong on one stripe, in order.
	Sets []WrongSet
}

// A WrongSet is the part of a [Tally] that counts the stripes on which exactly
// these nodes, two or more, were wrong.
type WrongSet struct {
	Nodes   []int // ascending, and never modified
	Stripes int
}

// Add counts one stripe, where holders[i] got verdicts[i]. A position that was
// never written has the holder "".
func (t *Tally) Add(holders []string, verdicts []Verdict) {
	all := make([]int, 0, parity.MaxMessage)
	wrong := make([]int, 0, parity.MaxMessage)
	for i, name := range holders {
		if name == "" {
			continue
		}
		node := t.number(name)
		all = append(all, node)
		if i < len(verdicts) && verdicts[i] == Wrong {
			wrong = append(wrong, node)
		}
	}
	countPairs(t.Shared, distinct(all))
	if wrong = distinct(wrong); len(wrong) > 1 {
		countPairs(t.Wrong, wrong)
		t.countSet(wrong)
	}
}

// Clone returns a copy. Adding to one does not change the other.
func (t *Tally) Clone() Tally {
	return Tally{
		Nodes:  slices.Clone(t.Nodes),
		ByName: slices.Clone(t.ByName),
		Shared: slices.Clone(t.Shared),
		Wrong:  slices.Clone(t.Wrong),
		Sets:   slices.Clone(t.Sets),
	}
}

// number returns a node's number, and gives it one if it is new.
func (t *Tally) number(name string) int {
	at, found := slices.BinarySearchFunc(t.ByName, name, func(node int, name string) int {
		return strings.Compare(t.Nodes[node], name)
	})
	if found {
		return t.ByName[at]
	}
	node := len(t.Nodes)
	t.Nodes = append(t.Nodes, name)
	t.ByName = slices.Insert(t.ByName, at, node)
	t.Shared = append(t.Shared, make([]int, node)...)
	t.Wrong = append(t.Wrong, make([]int, node)...)
	return node
}

func (t *Tally) countSet(nodes []int) {
	at, found := sort.Find(len(t.Sets), func(i int) int { return slices.Compare(nodes, t.Sets[i].Nodes) })
	switch {
	case found:
		t.Sets[at].Stripes++
	case len(t.Sets) >= maxWrongSets && len(nodes) > 2:
		t.countSet(nodes[:2])
	default:
		// Unlike slices.Clone, this lets the caller's slice stay on its stack.
		kept := make([]int, len(nodes))
		copy(kept, nodes)
		t.Sets = slices.Insert(t.Sets, at, WrongSet{Nodes: kept, Stripes: 1})
	}
}

func distinct(nodes []int) []int {
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func countPairs(counts, ascending []int) {
	for i, b := range ascending {
		for _, a := range ascending[:i] {
			counts[pairIndex(a, b)]++
		}
	}
}

func pairIndex(a, b int) int {
	a, b = min(a, b), max(a, b)
	return b*(b-1)/2 + a
}
