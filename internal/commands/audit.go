package commands

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/link"
)

// shownFindings keeps a report's conclusion on the screen; --json has them all.
const shownFindings = 12

func auditCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "audit [BUCKET[/PREFIX]]",
		Short: "Run a round now, and name the nodes that fail it",
		Long: `Challenge every chunk at or below a prefix, or in the whole cluster, wait for the
round to end, and report. If you interrupt the wait, the round goes on.

Verdicts: ok; wrong (a false answer or damaged bytes); missing (the node says that
it lacks the chunk); silent (no answer in time); unverified (nothing could check it).

Exit status: 0 every verdict is ok, 1 error, 2 usage, 3 some verdict is not ok.`,
		Args: operands(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkOptionalPrefix(args); err != nil {
				return err
			}
			return withConn(cmd, func(conn *link.Conn) error {
				const scale = 1000
				m := newMeter(cmd, "audit", scale, func(s decor.Statistics) string { return number(100*s.Current/scale) + "%" })
				report, err := conn.Audit(cmd.Context(), optional(args), func(r api.Report) { m.set(int64(r.Progress * scale)) })
				m.stop()
				if err == nil {
					err = show(cmd, report, func(p *page) { describeReport(p, report) })
				}
				if err == nil && !isClean(report) {
					err = console.ErrFault
				}
				return err
			})
		},
	}
}

// isClean also looks at the counts, since a brief report has no findings.
func isClean(r api.Report) bool {
	return r.Clean() && !slices.ContainsFunc(r.Nodes, func(v api.Verdicts) bool { return v.Wrong+v.Missing+v.Silent+v.Unverified > 0 })
}

// conclusion names the nodes by their verdicts, such as "n3 wrong; n5, n6 silent".
func conclusion(r api.Report) string {
	var wrong, missing, silent, unverified []string
	for _, v := range r.Nodes {
		for list, count := range map[*[]string]int64{&wrong: v.Wrong, &missing: v.Missing, &silent: v.Silent, &unverified: v.Unverified} {
			if count > 0 {
				*list = append(*list, v.Name)
			}
		}
	}
	var parts []string
	add := func(nodes []string, what string) {
		if len(nodes) > 0 {
			parts = append(parts, listed(nodes, 8)+" "+what)
		}
	}
	add(wrong, "answered wrongly")
	add(missing, "lost chunks")
	add(silent, "stayed silent")
	add(unverified, "could not be verified")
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
		p.linef("%s were wrong together on %s, as a group.", listed(g.Nodes, len(g.Nodes)), console.Count(g.Stripes, "stripe"))
		if g.ExceedsR {
			p.linef("That group exceeds r, the number of liars that the tokens were sized for.")
		}
	}
	traffic := console.Bytes(r.BytesTransferred) + ", with no read-back and no renewals"
	if r.BytesReadBack+r.BytesRenewed > 0 {
		traffic = fmt.Sprintf("%s, including %s read back and %s for renewals", console.Bytes(r.BytesTransferred), console.Bytes(r.BytesReadBack), console.Bytes(r.BytesRenewed))
	}
	p.table([][]string{
		{"checked", fmt.Sprintf("%s in %s, in %s", console.Bytes(r.BytesChecked), console.Count(r.Stripes, "stripe"), span(r.Finished.Sub(r.Started)))},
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
		objects := listed(f.Objects, 2)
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
