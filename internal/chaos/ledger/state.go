package ledger

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// Catalog is every object, as the coordinators describe it.
type Catalog []api.Detail

// Chunks lists the chunks on the given nodes, or on all.
func (c Catalog) Chunks(nodes ...string) (chunks []Chunk) {
	for _, o := range c {
		for _, st := range o.Stripes {
			for _, chunk := range st.Chunks {
				if len(nodes) == 0 || slices.Contains(nodes, chunk.Node) {
					chunks = append(chunks, Chunk{chunk.Node, chunk.ID})
				}
			}
		}
	}
	return chunks
}

// Disks is what the nodes themselves hold.
type Disks map[Chunk]nodeapi.Entry

// Lost names, in order, the objects with a stripe of which the disks have fewer
// than k positions, under any id and counting the trash.
func (d Disks) Lost(c Catalog) (names []string) {
	held := map[string]map[uint8]bool{}
	for _, e := range d {
		stripe := fmt.Sprintf("%x", e.ID.Stripe)
		if held[stripe] == nil {
			held[stripe] = map[uint8]bool{}
		}
		held[stripe][e.ID.Position] = true
	}
	for _, o := range c {
		if slices.ContainsFunc(o.Stripes, func(st api.Stripe) bool { return len(held[st.ID]) < st.K }) {
			names = append(names, o.Name)
		}
	}
	slices.Sort(names)
	return names
}

// Match returns an error unless the disks hold the catalog's chunks outside the
// trash, and no others.
func (d Disks) Match(c Catalog) error {
	live := c.Chunks()
	for _, chunk := range live {
		if e, held := d[chunk]; !held || e.Trashed {
			return fmt.Errorf("%s is in use, and is absent or in the trash", chunk)
		}
	}
	for chunk, e := range d {
		if !e.Trashed && !slices.Contains(live, chunk) {
			return fmt.Errorf("%s is an orphan", chunk)
		}
	}
	return nil
}

// Whole returns an error unless every member is up, and every stripe has all its
// chunks, sound.
func Whole(s api.ClusterStatus) error {
	if s.Reconciling {
		return errors.New("the catalog is still reconciling")
	}
	for _, c := range s.Coordinators {
		if c.State != api.Alive {
			return fmt.Errorf("%s is %s", c.Name, c.State)
		}
	}
	for _, n := range s.Nodes {
		if n.State != api.Alive || n.Damaged > 0 {
			return fmt.Errorf("%s is %s, with %d damaged chunks", n.Name, n.State, n.Damaged)
		}
	}
	for _, r := range s.Redundancy {
		if r.Left < s.M && r.Stripes > 0 {
			return fmt.Errorf("%d stripes can spare %d chunks, not %d", r.Stripes, r.Left, s.M)
		}
	}
	return nil
}

// Forked describes the coordinators that applied the same entries and hold
// different catalogs.
func Forked(digests map[string]api.CatalogDigest) (problems []string) {
	names := slices.Sorted(maps.Keys(digests))
	for i, a := range names {
		for _, b := range names[i+1:] {
			if digests[a].Index == digests[b].Index && digests[a] != digests[b] {
				problems = append(problems, fmt.Sprintf("%s and %s hold different catalogs at entry %d", a, b, digests[a].Index))
			}
		}
	}
	return problems
}
