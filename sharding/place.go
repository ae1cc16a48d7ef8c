package sharding

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// weightCap bounds a node's weight, as a multiple of the median free space.
// Free space is the node's own claim, and a minority cannot lift the median
// above what an honest node has.
const weightCap = 2

// A Candidate is a node that could keep a chunk, or that keeps one already.
type Candidate struct {
	Name string // identifies the node
	Zone string // nodes that may fail together; empty for a zone of its own
	Free int64  // bytes that the node says it has room for
}

// A ticket is a candidate's entry in the draw.
type ticket struct {
	index int     // into the candidates
	crowd int     // the stripe's chunks that come before this one in its zone
	wait  float64 // exponential, with the node's weight as its rate
}

// Place chooses nodes for n chunks of one stripe, and returns them in random
// order. It returns fewer only if fewer qualify: a node must have need bytes
// free and must not be among the holders, which keep the stripe's other chunks.
//
// Zones come first: the holders and the chosen together are spread over them as
// evenly as the candidates allow. Within that, nodes are drawn in proportion to
// their free space, counted up to twice the median of those that qualify.
//
// The result depends only on the arguments, and the slices are not changed.
func Place(random *rand.Rand, candidates, holders []Candidate, n int, need int64) []Candidate {
	seen := make(map[string]bool, len(candidates)+len(holders))
	crowds := make(map[string]int)
	for _, h := range holders {
		if !seen[h.Name] {
			seen[h.Name] = true
			crowds[h.Zone]++
		}
	}
	tickets := make([]ticket, 0, len(candidates))
	free := make([]int64, 0, len(candidates))
	for i, c := range candidates {
		if c.Free >= need && !seen[c.Name] {
			seen[c.Name] = true
			tickets = append(tickets, ticket{index: i})
			free = append(free, c.Free)
		}
	}
	if n = min(n, len(tickets)); n <= 0 {
		return nil
	}

	// Ordering by exponential waits is a weighted draw without replacement.
	slices.Sort(free)
	limit := weightCap * float64(free[(len(free)-1)/2])
	for i := range tickets {
		weight := max(1, min(float64(candidates[tickets[i].index].Free), limit))
		tickets[i].wait = random.ExpFloat64() / weight
	}
	slices.SortFunc(tickets, func(a, b ticket) int { return cmp.Compare(a.wait, b.wait) })

	// No zone gets a second chunk while another could take its first, and so on.
	for i := range tickets {
		if zone := candidates[tickets[i].index].Zone; zone != "" {
			tickets[i].crowd = crowds[zone]
			crowds[zone]++
		}
	}
	chosen := make([]Candidate, 0, n)
	for crowd := 0; len(chosen) < n; crowd++ {
		for _, t := range tickets {
			if t.crowd == crowd && len(chosen) < n {
				chosen = append(chosen, candidates[t.index])
			}
		}
	}
	// Otherwise the emptiest nodes would get the data positions, and the reads.
	random.Shuffle(n, func(i, j int) { chosen[i], chosen[j] = chosen[j], chosen[i] })
	return chosen
}
