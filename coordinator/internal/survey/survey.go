// Package survey decides, from the catalog and from which nodes are up, how safe
// each stripe is and which chunks need a new place. It does no I/O.
package survey

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/internal/api"
)

// Survey is the cluster at one moment.
type Survey struct {
	View  *catalog.State
	now   time.Time
	grace time.Duration
	nodes []node // by NodeID
}

type node struct {
	down, pastGrace, leaving bool
}

// Take surveys a view. A node's grace runs from when state says it went down.
func Take(view *catalog.State, state func(catalog.NodeID) roster.State, grace time.Duration) *Survey {
	s := &Survey{View: view, now: time.Now(), grace: grace, nodes: make([]node, len(view.Nodes)+1)}
	for _, n := range view.Nodes {
		seen := state(n.ID)
		s.nodes[n.ID] = node{down: !seen.Up, pastGrace: !seen.Up && seen.Seen && s.now.Sub(seen.Since) >= grace, leaving: n.Leaving()}
	}
	return s
}

// Need is what a chunk calls for.
type Need uint8

// The needs.
const (
	None    Need = iota
	Waiting      // its node is down, and within its grace
	Move         // it is sound, but should not stay where it is
	Rebuild      // it is absent or damaged, or its node has been down too long
)

// Need says what the chunk at a position calls for.
func (s *Survey) Need(st *catalog.Stripe, position int) Need {
	c := st.Chunks[position]
	switch n := s.nodes[c.Node]; {
	case !c.Usable() || n.pastGrace || n.down && n.leaving || s.unproven(st, c):
		return Rebuild
	case n.leaving || st.Doubles(position):
		return Move
	case n.down:
		return Waiting
	}
	return None
}

// unproven catches a node that manages to be away for every round. The grace
// applies too, so that frequent rounds do not turn a reboot into a repair.
// A time in the future comes from a wrong clock, and must not put the repair off.
func (s *Survey) unproven(st *catalog.Stripe, c catalog.Chunk) bool {
	return c.Unproven >= catalog.UnprovenLimit && s.now.Sub(time.Unix(int64(st.Whole), 0)).Abs() > s.grace+time.Second
}

func (s *Survey) spare(st *catalog.Stripe, counts func(catalog.Chunk, node) bool) int {
	n := -int(st.Shape.Layout.K)
	for _, c := range st.Chunks {
		if !c.Hole() && counts(c, s.nodes[c.Node]) {
			n++
		}
	}
	return n
}

// Left is how many more nodes a stripe could lose now and still be read.
func (s *Survey) Left(st *catalog.Stripe) int {
	left := s.spare(st, func(c catalog.Chunk, n node) bool { return c.Usable() && !n.down && !s.unproven(st, c) })
	for position := range st.Chunks {
		if s.View.Doubles > 0 && left > 0 && st.Doubles(position) {
			left--
		}
	}
	return left
}

// Lost reports whether a stripe has fewer than k chunks that are sound and on
// nodes that are expected back.
func (s *Survey) Lost(st *catalog.Stripe) bool {
	return s.spare(st, func(c catalog.Chunk, n node) bool { return c.Usable() && !n.pastGrace }) < 0
}

// Reachable reports whether k chunks are on nodes that are up. Even damaged ones
// may between them have k good blocks in every row.
func (s *Survey) Reachable(st *catalog.Stripe) bool {
	return s.spare(st, func(_ catalog.Chunk, n node) bool { return !n.down }) >= 0
}

// Quiet reports, without a look at the stripes, that no chunk is due for a new place.
func (s *Survey) Quiet() bool {
	return s.View.Holes == 0 && s.View.Doubles == 0 && !slices.ContainsFunc(s.View.Nodes, func(n *catalog.Node) bool {
		load, seen := s.View.Load(n.ID), s.nodes[n.ID]
		return load.Damaged > 0 || load.Unproven > 0 || load.Chunks > 0 && (seen.pastGrace || seen.leaving)
	})
}

// Halted says why automatic repair should not run, or returns "". When many
// nodes fail at once, the cause is more likely our network or our code, and
// moving their data would only add to the harm.
func (s *Survey) Halted() string {
	const fewNodes, fewChunks = 3, 8
	var failing []string
	members := 0
	for n := range s.View.Members() {
		members++
		load := s.View.Load(n.ID)
		damaged, among := load.Damaged, load.Chunks
		if round := s.View.Runnable(); round != nil && int(n.ID) <= len(round.Counts) {
			c := round.Counts[n.ID-1]
			if found := int64(c.New.Wrong + c.New.Missing); found >= fewChunks {
				damaged, among = found, c.Total()
			}
		}
		if load.Chunks > 0 && !n.Leaving() && (s.nodes[n.ID].down || damaged >= fewChunks && 2*damaged > among) {
			failing = append(failing, n.Name)
		}
	}
	if len(failing) < fewNodes || 3*len(failing) <= members {
		return ""
	}
	slices.SortFunc(failing, api.CompareNames)
	return fmt.Sprintf(`%d of %d nodes are failing at once (%s); look for a common cause, and if they really are at fault run "holdfast repair --now"`,
		len(failing), members, Names(failing))
}

// Names joins the first few names of a list.
func Names(names []string) string {
	const shown = 8
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
