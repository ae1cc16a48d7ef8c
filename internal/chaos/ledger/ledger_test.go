package ledger_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

func at(second int) time.Time { return time.Unix(1_000_000+int64(second), 0) }

func finding(c ledger.Chunk, verdict string) api.Finding {
	return api.Finding{Node: c.Node, Chunk: c.ID, Verdict: verdict}
}

// round runs from second 10 to second 20.
func round(findings ...api.Finding) api.Report {
	return api.Report{Round: 1, Started: at(10), Finished: at(20), Findings: findings}
}

func catalogOf(chunks ...ledger.Chunk) ledger.Catalog {
	st := api.Stripe{}
	for _, c := range chunks {
		st.Chunks = append(st.Chunks, api.Chunk{Node: c.Node, ID: c.ID})
	}
	return ledger.Catalog{{Stripes: []api.Stripe{st}}}
}

func TestFalseAccusations(t *testing.T) {
	accused := ledger.Chunk{Node: "n1", ID: "a"}
	for name, c := range map[string]struct {
		verdict string
		truth   func(*ledger.Ledger)
		false   bool
	}{
		"silent":                 {"silent", func(*ledger.Ledger) {}, false},
		"damaged":                {"missing", func(l *ledger.Ledger) { l.Damage(at(5), accused) }, false},
		"lied":                   {"wrong", func(l *ledger.Ledger) { l.Lie(at(15), accused) }, false},
		"intact, wrong":          {"wrong", func(*ledger.Ledger) {}, true},
		"intact, missing":        {"missing", func(*ledger.Ledger) {}, true},
		"damaged only later":     {"wrong", func(l *ledger.Ledger) { l.Damage(at(25), accused) }, true},
		"lied in an older round": {"wrong", func(l *ledger.Ledger) { l.Lie(at(5), accused) }, true},
		"another chunk damaged":  {"wrong", func(l *ledger.Ledger) { l.Damage(at(5), ledger.Chunk{Node: "n1", ID: "b"}) }, true},
	} {
		l := ledger.New()
		c.truth(l)
		l.Report(round(finding(accused, c.verdict)), round()) // the second is a shortened copy
		if got := l.FalseAccusations(); (got != nil) != c.false {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestFalseEvidence(t *testing.T) {
	record := api.NodeRecord{Evidence: []api.Evidence{{Missing: 1}}}
	record.Name = "n1"
	l := ledger.New()
	l.Damage(at(5), ledger.Chunk{Node: "n1"})
	if got := l.FalseEvidence(record, at(0)); got != nil {
		t.Errorf("just after the damage: %q", got)
	}
	if l.FalseEvidence(record, at(10)) == nil {
		t.Error("old damage excuses new evidence")
	}
}

func TestName(t *testing.T) {
	named, gone, open, passed := ledger.Chunk{ID: "a"}, ledger.Chunk{ID: "b"}, ledger.Chunk{ID: "c"}, ledger.Chunk{ID: "d"}
	got := ledger.Name([]ledger.Chunk{named, gone, open, passed}, round(finding(named, "wrong"), finding(open, "unverified")), catalogOf(open, passed))
	want := ledger.Naming{Named: []ledger.Chunk{named}, Gone: []ledger.Chunk{gone}, Open: []ledger.Chunk{open}, Passed: []ledger.Chunk{passed}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestReusedPoints(t *testing.T) {
	first := nodeapi.Challenge{Point: 7}
	for name, c := range map[string]struct {
		then   func(*ledger.Ledger)
		reused bool
	}{
		"a new point":       {func(l *ledger.Ledger) { l.See(at(25), "n1", nodeapi.Challenge{Point: 8}) }, false},
		"another node":      {func(l *ledger.Ledger) { l.See(at(12), "n2", first) }, false},
		"the same round":    {func(l *ledger.Ledger) { l.See(at(15), "n1", first) }, false},
		"a leader wakes":    {func(l *ledger.Ledger) { l.Freeze(at(12), at(24)); l.See(at(25), "n1", first) }, false},
		"the next round":    {func(l *ledger.Ledger) { l.See(at(25), "n1", first) }, true},
		"the next leader":   {func(l *ledger.Ledger) { l.Barrier(at(13)); l.See(at(15), "n1", first) }, true},
		"long after waking": {func(l *ledger.Ledger) { l.Freeze(at(12), at(24)); l.See(at(60), "n1", first) }, true},
		"an adopted second chunk": {func(l *ledger.Ledger) {
			l.See(at(11), "n1", nodeapi.Challenge{Point: 7, ID: nodeapi.ChunkID{Position: 1}})
		}, false},
		"another stripe": {func(l *ledger.Ledger) {
			l.See(at(12), "n1", nodeapi.Challenge{Point: 7, ID: nodeapi.ChunkID{Stripe: [16]byte{1}}})
		}, true},
	} {
		l := ledger.New()
		l.Report(round())
		l.See(at(11), "n1", first)
		c.then(l)
		if got := l.ReusedPoints(); (got != nil) != c.reused {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestMatch(t *testing.T) {
	live, other := ledger.Chunk{Node: "n1", ID: "a"}, ledger.Chunk{Node: "n1", ID: "b"}
	if err := (ledger.Disks{live: {}, other: {Trashed: true}}).Match(catalogOf(live)); err != nil {
		t.Error(err)
	}
	for name, disks := range map[string]ledger.Disks{"absent": {}, "trashed": {live: {Trashed: true}}, "orphan": {live: {}, other: {}}} {
		if disks.Match(catalogOf(live)) == nil {
			t.Errorf("%s passes", name)
		}
	}
}

func TestLost(t *testing.T) {
	disks, catalog := ledger.Disks{}, ledger.Catalog{}
	for i, positions := range [][]uint8{{0, 3}, {1, 1}, {}} {
		stripe := [16]byte{byte(i)}
		for serial, position := range positions {
			id := nodeapi.ChunkID{Stripe: stripe, Position: position, Serial: uint32(serial)}
			disks[ledger.Chunk{ID: id.String()}] = nodeapi.Entry{ID: id, Trashed: true}
		}
		catalog = append(catalog, api.Detail{Object: api.Object{Name: fmt.Sprint(i)}, Stripes: []api.Stripe{{ID: fmt.Sprintf("%x", stripe), K: 2}}})
	}
	if got := disks.Lost(catalog); !slices.Equal(got, []string{"1", "2"}) {
		t.Errorf("got %q", got)
	}
}

func TestWhole(t *testing.T) {
	alive := api.Member{State: api.Alive}
	if err := ledger.Whole(api.ClusterStatus{M: 2, Nodes: []api.Node{{Member: alive}}, Redundancy: []api.Redundancy{{Left: 2, Stripes: 9}, {Left: 1}}}); err != nil {
		t.Error(err)
	}
	for name, status := range map[string]api.ClusterStatus{
		"degraded":         {M: 2, Redundancy: []api.Redundancy{{Left: 1, Stripes: 1}}},
		"damaged":          {Nodes: []api.Node{{Member: alive, Damaged: 1}}},
		"dead node":        {Nodes: []api.Node{{}}},
		"dead coordinator": {Coordinators: []api.Coordinator{{}}},
		"reconciling":      {Reconciling: true},
	} {
		if ledger.Whole(status) == nil {
			t.Errorf("%s passes", name)
		}
	}
}

func TestForked(t *testing.T) {
	digests := map[string]api.CatalogDigest{"c1": {Index: 5, SHA256: "a"}, "c2": {Index: 4, SHA256: "b"}, "c3": {Index: 5, SHA256: "a"}}
	if got := ledger.Forked(digests); got != nil {
		t.Errorf("one that is behind: %q", got)
	}
	if digests["c3"] = (api.CatalogDigest{Index: 5, SHA256: "c"}); len(ledger.Forked(digests)) != 1 {
		t.Errorf("a fork gives %q", ledger.Forked(digests))
	}
}
