package doctor

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

func judgeHealth(f *facts) (o opinion) {
	switch {
	case errors.Is(f.refusal, api.Denied):
		o.add(Problem, `Have an admin issue a new credential with "holdfast clients add".`, "The cluster refuses this credential: %v.", f.refusal)
	case f.refusal != nil && !f.outOfDate(f.certificate):
		o.add(Problem, "See that coordinator's log.", "A coordinator takes connections but gives no status: %v.", f.refusal)
	}
	if o.skipped = f.blind(); o.skipped != "" {
		return o
	}
	switch s := f.views[0]; s.Health {
	case api.Safe:
		o.seen = s.Leader + " leads, and every chunk is in place"
	case api.Degraded:
		o.add(Warning, `"holdfast status" tells more.`, "%s", s.Summary)
	default:
		o.add(Problem, `"holdfast status" tells more.`, "%s", s.Summary)
	}
	return o
}

// stays reports whether new chunks may go to a node whenever it is up and has room.
func stays(n api.Node) bool { return !n.Draining && n.Standing != "excluded" }

// unplaced says why the nodes cannot be counted, or "" if they can.
func (f *facts) unplaced() string {
	if f.blind() == "" && f.views[0].Leader == "" {
		return "with no leader, the list of nodes may be out of date"
	}
	return f.blind()
}

func judgeNodes(f *facts) (o opinion) {
	if o.skipped = f.unplaced(); o.skipped != "" {
		return o
	}
	s, ready := f.views[0], 0
	for _, n := range s.Nodes {
		if stays(n) && n.State == api.Alive && n.Free > 0 {
			ready++
		}
	}
	remedy := `Add nodes with "holdfast nodes add", or lower stripe.k. A node that runs but is not listed has not been found: run doctor with its config.`
	if ready < len(s.Nodes) {
		remedy = `"holdfast nodes" shows which are down, full, draining or excluded. Bring those back, or add more with "holdfast nodes add".`
	}
	width := s.K + s.M
	o.seen = fmt.Sprintf("%d of %s can take chunks, and a %d+%d stripe needs %d", ready, console.Count(len(s.Nodes), "node"), s.K, s.M, width)
	switch {
	case ready < min(width, s.K+1):
		o.add(Problem, remedy, "Only %s. That is too few to write at all.", o.seen)
	case ready < width:
		o.add(Problem, remedy, "Only %s. New data gets less redundancy.", o.seen)
	case s.M == 0:
		o.add(Warning, "Raise stripe.m on the coordinators, unless the data is also kept elsewhere.", "stripe.m is 0, so the loss of any node loses data.")
	case ready == width:
		o.add(Warning, remedy, "Just %s. If one fails, repair has nowhere to put its chunks.", o.seen)
	}
	return o
}

// crowd is the most chunks that one group must hold when width chunks are spread
// as evenly as can be over groups of the given numbers of nodes.
func crowd(sizes []int, width int) int {
	for most := 1; most < width; most++ {
		room, full := 0, true
		for _, size := range sizes {
			room, full = room+min(size, most), full && size <= most
		}
		if room >= width || full {
			return most
		}
	}
	return width
}

func judgeZones(f *facts) (o opinion) {
	if o.skipped = f.unplaced(); o.skipped != "" {
		return o
	}
	s := f.views[0]
	if s.M == 0 {
		return opinion{skipped: "with stripe.m = 0, no zone can be spared"}
	}
	// As in placement, a node that names no zone is a zone of its own.
	zones, hosts := map[string]int{}, map[string]int{}
	var sizes []int
	for _, n := range s.Nodes {
		switch {
		case !stays(n):
		case n.Zone != "":
			zones[n.Zone]++
		default:
			if sizes = append(sizes, 1); !isLoopback(n.Address) {
				hosts[hostOf(n.Address)]++
			}
		}
	}
	most := crowd(slices.AppendSeq(sizes, maps.Values(zones)), s.K+s.M)
	if most > s.M {
		crowded := slices.DeleteFunc(slices.Sorted(maps.Keys(zones)), func(zone string) bool { return zones[zone] < most })
		o.add(Problem, fmt.Sprintf("Spread the nodes over at least %d zones, or raise stripe.m.", (s.K+2*s.M-1)/s.M),
			"There are too few zones: one (%s) gets %d chunks of a %d+%d stripe, so its failure makes data unreadable.", listed(crowded), most, s.K, s.M)
	}
	shared := slices.DeleteFunc(slices.Sorted(maps.Keys(hosts)), func(host string) bool { return hosts[host] <= s.M })
	if len(shared) > 0 {
		o.add(Warning, "Give the nodes of each host the same zone in their configs.",
			"More than %s with no zone share a host (%s), which may get more of a stripe than it can spare.", console.Count(s.M, "node"), listed(shared))
	}
	o.seen = fmt.Sprintf("none needs more than %d of a stripe's chunks, and %d can be spared", most, s.M)
	if len(zones) == 0 {
		o.seen = "no node names one, so each is taken to fail alone"
	}
	return o
}
