package demo

import (
	"testing"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

func TestEveryDifferenceFails(t *testing.T) {
	stripes := []stripe{{Stripe: api.Stripe{K: 2, M: 2, Chunks: []api.Chunk{
		{Node: "n1", ID: "a", Size: 10}, {Node: "n2", ID: "b", Size: 10}, {Node: "n3", ID: "c", Size: 10}, {Node: "n4", ID: "d", Size: 10},
	}}}}
	d := deed{down: "n1", liars: []string{"n2", "n3"}}
	truth := func() api.Report {
		return api.Report{
			BytesChecked: 30,
			Nodes:        []api.Verdicts{{Name: "n1", Silent: 1}, {Name: "n2", Wrong: 1}, {Name: "n3", Wrong: 1}, {Name: "n4", OK: 1}},
			Findings:     []api.Finding{{Node: "n1", Chunk: "a", Verdict: "silent"}, {Node: "n2", Chunk: "b", Verdict: "wrong"}, {Node: "n3", Chunk: "c", Verdict: "wrong"}},
			Groups:       []api.Group{{Nodes: []string{"n2", "n3"}, ExceedsR: true}},
		}
	}
	if err := d.compare(stripes, truth()); err != nil {
		t.Fatal(err)
	}
	if got := d.worst(stripes); got != 3 {
		t.Errorf("the deed takes %d chunks, want 3", got)
	}
	for name, falsify := range map[string]func(*api.Report){
		"a cheat passes":           func(r *api.Report) { r.Nodes[1] = api.Verdicts{Name: "n2", OK: 1} },
		"an honest node is blamed": func(r *api.Report) { r.Nodes[3] = api.Verdicts{Name: "n4", Wrong: 1} },
		"a node is left out":       func(r *api.Report) { r.Nodes = r.Nodes[:3] },
		"a finding is dropped":     func(r *api.Report) { r.Findings = r.Findings[1:] },
		"another chunk is named":   func(r *api.Report) { r.Findings[1].Chunk = "d" },
		"too few bytes":            func(r *api.Report) { r.BytesChecked-- },
		"no group":                 func(r *api.Report) { r.Groups = nil },
		"a larger group":           func(r *api.Report) { r.Groups[0].Nodes = []string{"n2", "n3", "n4"} },
		"the group is within r":    func(r *api.Report) { r.Groups[0].ExceedsR = false },
	} {
		r := truth()
		if falsify(&r); d.compare(stripes, r) == nil {
			t.Errorf("%s, and the demo accepts it", name)
		}
	}
}

func TestWitness(t *testing.T) {
	w := newWitness()
	w.see(nodeapi.Challenge{Point: 1})
	w.mark()
	if _, _, err := w.checkFresh(1); err == nil {
		t.Error("a token that no node saw passes")
	}
	w.see(nodeapi.Challenge{Point: 2})
	if recent, earlier, err := w.checkFresh(1); recent != 1 || earlier != 1 || err != nil {
		t.Errorf("a fresh point: %d, %d, %v", recent, earlier, err)
	}
	w.see(nodeapi.Challenge{Point: 1})
	if _, _, err := w.checkFresh(2); err == nil {
		t.Error("a point that came twice passes")
	}
}
