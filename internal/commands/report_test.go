package commands

import (
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/api"
)

func TestReportLeadsWithWhatMatters(t *testing.T) {
	r := api.Report{
		Round: 7, Stripes: 50, BytesTransferred: 4096, BytesReadBack: 2048,
		Nodes:  []api.Verdicts{{Name: "n1", Silent: 50}, {Name: "n2", Wrong: 3}, {Name: "n3", Wrong: 3}, {Name: "n4", OK: 50}},
		Groups: []api.Group{{Nodes: []string{"n2", "n3"}, Stripes: 3, ExceedsR: true}},
	}
	for range 50 {
		r.Findings = append(r.Findings, api.Finding{Node: "n1", Verdict: "silent", Objects: []string{"b/x"}})
	}
	r.Findings = append(r.Findings, api.Finding{Node: "n2", Verdict: "wrong", Objects: []string{"b/\x1b[2J"}})
	var p page
	describeReport(&p, r)
	rest := p.text.String()
	for _, want := range []string{"Round 7 found faults: n2, n3 answered wrongly; n1 stayed silent.\n", "exceeds r", "including 2.0 KiB read back", `b/\x1b[2J`, "And 39 more", "holdfast repair\n"} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is absent or out of order in:\n%s", want, &p.text)
		}
	}
}
