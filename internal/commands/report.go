package commands

import (
	"fmt"
	"slices"
	"strings"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

// shownFindings keeps a report's conclusion on the screen; --json has them all.
const shownFindings = 12

// isClean also looks at the counts, since a brief report has no findings.
func isClean(r api.Report) bool { return r.Clean() && conclusion(r) == "" }

// conclusion names the nodes at fault, as in "n3 answered wrongly; n5, n6 stayed silent".
func conclusion(r api.Report) string {
	var parts []string
	add := func(what string, count func(api.Verdicts) int64) {
		var nodes []string
		for _, v := range r.Nodes {
			if count(v) > 0 {
				nodes = append(nodes, v.Name)
			}
		}
		if nodes != nil {
			parts = append(parts, console.List(nodes, 8)+" "+what)
		}
	}
	add("answered wrongly", func(v api.Verdicts) int64 { return v.Wrong })
	add("lost chunks", func(v api.Verdicts) int64 { return v.Missing })
	add("stayed silent", func(v api.Verdicts) int64 { return v.Silent })
	add("could not be verified", func(v api.Verdicts) int64 { return v.Unverified })
	return strings.Join(parts, "; ")
}

func describeReport(p *page, r api.Report) {
	scope := ""
	if r.Prefix != "" {
		scope = " of " + r.Prefix
	}
	switch {
	case !isClean(r):
		p.linef("Round %d%s found faults: %s.", r.Round, scope, conclusion(r))
	case r.Stripes == 0:
		p.linef("Round %d%s checked nothing: no data is stored there.", r.Round, scope)
		return
	default:
		p.linef("Round %d%s is clean: every chunk that was challenged is intact.", r.Round, scope)
	}
	for _, g := range r.Groups {
		p.linef("%s were wrong together on %s, as a group.", strings.Join(g.Nodes, ", "), console.Count(g.Stripes, "stripe"))
		if g.ExceedsR {
			p.linef("That group exceeds r, the number of liars that the tokens were sized for.")
		}
	}
	traffic := console.Bytes(r.BytesTransferred) + ", with no read-back and no renewals"
	if r.BytesReadBack+r.BytesRenewed > 0 {
		traffic = fmt.Sprintf("%s, including %s read back and %s for renewals", console.Bytes(r.BytesTransferred), console.Bytes(r.BytesReadBack), console.Bytes(r.BytesRenewed))
	}
	p.table([][]string{
		{"checked", fmt.Sprintf("%s in %s, in %s", console.Bytes(r.BytesChecked), console.Count(r.Stripes, "stripe"), console.Span(r.Finished.Sub(r.Started)))},
		{"moved", traffic},
		{"tokens", fmt.Sprintf("%d spent, %s kept", r.TokensSpent, console.Bytes(r.TokenBytes))},
	})
	rows := [][]string{{"NODE", "OK", "WRONG", "MISSING", "SILENT", "UNVERIFIED"}}
	for _, v := range r.Nodes {
		rows = append(rows, []string{v.Name, number(v.OK), number(v.Wrong), number(v.Missing), number(v.Silent), number(v.Unverified)})
	}
	p.table(rows)
	describeFindings(p, r)
	describeRemedies(p, r)
}

func describeFindings(p *page, r api.Report) {
	if len(r.Findings) == 0 {
		return
	}
	// One wrong chunk must not drown among the thousands of a node that is down.
	gravity := []string{"wrong", "missing", "unverified", "silent"}
	findings := slices.SortedStableFunc(slices.Values(r.Findings), func(a, b api.Finding) int {
		return slices.Index(gravity, a.Verdict) - slices.Index(gravity, b.Verdict)
	})
	findings = findings[:min(len(findings), shownFindings)]
	rows := [][]string{{"VERDICT", "NODE", "OBJECTS"}}
	for _, f := range findings {
		if f.Known {
			f.Verdict += " (known)"
		}
		objects := console.List(f.Objects, 2)
		if objects == "" {
			objects = "(stripe " + f.Stripe + ")"
		}
		rows = append(rows, []string{f.Verdict, f.Node, objects})
	}
	p.table(rows)
	if more := int64(len(r.Findings)-len(findings)) + r.FindingsOmitted; more > 0 {
		p.linef("And %d more. For chunk ids and all that were recorded: holdfast rounds %d --json", more, r.Round)
	}
}

func describeRemedies(p *page, r api.Report) {
	var sum api.Verdicts
	worst := api.Verdicts{}
	for _, v := range r.Nodes {
		sum.Silent, sum.Unverified = sum.Silent+v.Silent, sum.Unverified+v.Unverified
		if v.Wrong+v.Missing > worst.Wrong+worst.Missing {
			worst = v
		}
	}
	var rows [][]string
	if worst.Name != "" {
		rows = append(rows, []string{"To rebuild the damaged chunks:", "holdfast repair"}, []string{"To see a node's record:", "holdfast nodes " + worst.Name})
	}
	if sum.Silent > 0 {
		rows = append(rows, []string{"If a silent node will not come back:", "holdfast repair --now"})
	}
	if sum.Unverified > 0 {
		rows = append(rows, []string{"To see which nodes are needed to verify the rest:", "holdfast status"})
	}
	p.table(rows)
}
