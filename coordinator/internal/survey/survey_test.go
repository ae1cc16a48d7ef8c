package survey

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/sharding"
)

const grace = time.Hour

// survey looks at one 2+2 stripe on six nodes, some of which have been down for a time.
func survey(t *testing.T, age time.Duration, chunks catalog.Chunks, down map[catalog.NodeID]time.Duration) (*Survey, *catalog.Stripe) {
	s := catalog.New()
	apply := func(c catalog.Command) {
		c.Time = time.Now().Add(-age).UnixNano()
		if err := s.Apply(s.Index+1, &c).Err(); err != nil {
			t.Fatal(err)
		}
	}
	apply(catalog.Command{Lead: &catalog.Lead{}})
	apply(catalog.Command{OpenLease: &catalog.OpenLease{}})
	for i := range 6 {
		apply(catalog.Command{Enrol: &catalog.Enrol{Name: fmt.Sprint("n", i+1)}})
	}
	apply(catalog.Command{Drain: &catalog.Drain{Name: "n6"}})
	layout, _ := sharding.NewLayout(2, 2)
	st := &catalog.Stripe{Size: 1, Chunks: chunks, Shape: catalog.Shape{Layout: layout, Scheme: collusion.Scheme{Protocol: collusion.Sum}}}
	for i := range chunks {
		chunks[i].Epoch, chunks[i].Lease = s.Epoch, 1
	}
	apply(catalog.Command{Put: &catalog.Put{Object: &catalog.Object{Name: "b/k"}, Stripes: []*catalog.Stripe{st}}})
	return Take(s, func(id catalog.NodeID) roster.State {
		since, isDown := down[id]
		return roster.State{Up: !isDown, Seen: true, Since: time.Now().Add(-since)}
	}, grace), st
}

func TestNeeds(t *testing.T) {
	type down = map[catalog.NodeID]time.Duration
	unproven := catalog.Chunk{Node: 4, Unproven: catalog.UnprovenLimit}
	for name, c := range map[string]struct {
		last catalog.Chunk
		age  time.Duration
		down down
		need Need
		left int
	}{
		"sound":               {catalog.Chunk{Node: 4}, 0, nil, None, 2},
		"hole":                {catalog.Chunk{}, 0, nil, Rebuild, 1},
		"damaged":             {catalog.Chunk{Node: 4, Fault: catalog.Wrong}, 0, nil, Rebuild, 1},
		"rebooting":           {unproven, time.Minute, down{4: time.Minute}, Waiting, 1},
		"past its grace":      {catalog.Chunk{Node: 4}, 0, down{4: 2 * grace}, Rebuild, 1},
		"away at each round":  {unproven, 2 * grace, nil, Rebuild, 1},
		"whole in the future": {unproven, -2 * grace, nil, Rebuild, 1},
		"draining":            {catalog.Chunk{Node: 6}, 0, nil, Move, 2},
		"beside another":      {catalog.Chunk{Node: 1}, 0, nil, Move, 1},
	} {
		s, st := survey(t, c.age, catalog.Chunks{{Node: 1}, {Node: 2}, {Node: 3}, c.last}, c.down)
		if need, left := s.Need(st, 3), s.Left(st); need != c.need || left != c.left || s.Quiet() && need >= Move {
			t.Errorf("%s: need %d, %d left, quiet %v", name, need, left, s.Quiet())
		}
	}
}

func TestManyFailuresHaltRepairAndLoseNothingWithinGrace(t *testing.T) {
	down := map[catalog.NodeID]time.Duration{1: time.Minute, 2: time.Minute}
	take := func() *Survey {
		s, _ := survey(t, 0, catalog.Chunks{{Node: 1}, {Node: 2}, {Node: 3}, {Node: 4}}, down)
		return s
	}
	if s := take(); s.Halted() != "" || s.Totals().AtRisk != 1 {
		t.Fatalf("two down: %q, %+v", s.Halted(), s.Totals())
	}
	down[3] = time.Minute
	if s := take(); s.Halted() == "" || s.Totals().Lost != 0 || s.Totals().ByLeft[-1] != 1 {
		t.Fatalf("three down: %q, %+v", s.Halted(), s.Totals())
	}
	down[1], down[2], down[3] = 2*grace, 2*grace, 2*grace
	if lost := take().LostObjects(func(string) bool { return true }); !slices.Equal(lost.Objects, []string{"b/k"}) {
		t.Fatalf("three gone: %+v", lost)
	}
}
