package collusion

import "slices"

// minTogether is the fewest stripes on which two nodes must both be wrong before
// it is taken for more than chance.
const minTogether = 3

// A Group is a set of nodes that fail together. It is evidence of a common
// cause, which need not be intent.
type Group struct {
	Nodes []string // sorted
	// Stripes counts the stripes on which two or more of the nodes were wrong.
	// It may fall short once a tally has seen 4,096 different sets of wrong nodes.
	Stripes int
}

// Groups returns the groups, sorted by their first node. Two nodes are linked if
// both were wrong on at least three stripes, and on more than half of those that
// they share. A group is all the nodes that a chain of links connects.
func (t *Tally) Groups() []Group {
	var groups []Group
	visited := make([]bool, len(t.Nodes))
	for _, first := range t.ByName {
		if visited[first] {
			continue
		}
		visited[first] = true
		members, strongest := []int{first}, 0
		for i := 0; i < len(members); i++ {
			for other := range t.Nodes {
				if other == members[i] {
					continue
				}
				if at := pairIndex(members[i], other); t.Wrong[at] >= minTogether && 2*t.Wrong[at] > t.Shared[at] {
					strongest = max(strongest, t.Wrong[at])
					if !visited[other] {
						visited[other] = true
						members = append(members, other)
					}
				}
			}
		}
		if len(members) > 1 {
			groups = append(groups, Group{Nodes: t.names(members), Stripes: max(strongest, t.together(members))})
		}
	}
	return groups
}

func (t *Tally) names(nodes []int) []string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = t.Nodes[node]
	}
	slices.Sort(names)
	return names
}

// together counts the stripes on which at least two of the members were wrong.
func (t *Tally) together(members []int) int {
	isMember := make([]bool, len(t.Nodes))
	for _, node := range members {
		isMember[node] = true
	}
	stripes := 0
	for _, set := range t.Sets {
		present := 0
		for _, node := range set.Nodes {
			if isMember[node] {
				present++
			}
		}
		if present > 1 {
			stripes += set.Stripes
		}
	}
	return stripes
}
