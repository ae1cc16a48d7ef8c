package catalog

import (
	"slices"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/internal/api"
)

// Report gives a round as clients see it. A brief one only counts its findings.
func (s *State) Report(r *Round, brief bool) api.Report {
	report := api.Report{
		Round: r.Number, Prefix: r.Prefix, Scheduled: r.Scheduled, Started: Time(r.Started), Finished: Time(r.Finished),
		Progress: 1, Stripes: r.Stripes,
		BytesChecked: r.BytesChecked, BytesTransferred: r.Traffic.Challenges + r.Traffic.ReadBack + r.Traffic.Renewal,
		BytesReadBack: r.Traffic.ReadBack, BytesRenewed: r.Traffic.Renewal, StripesRenewed: r.StripesRenewed,
		TokensSpent: r.TokensSpent, TokenBytes: r.TokenBytes,
		Nodes: []api.Verdicts{}, Findings: []api.Finding{}, Groups: []api.Group{},
	}
	if r.Finished == 0 {
		report.Progress = s.stripes.share(r.Cursor.key())
	}
	for i, c := range r.Counts {
		n, v := s.Nodes[i], c.Verdicts
		if c == (Counts{}) && s.Gone(n) {
			continue
		}
		counts := api.Verdicts{
			Name: n.Name, OK: v[collusion.OK], Wrong: v[collusion.Wrong], Missing: v[collusion.Missing],
			Silent: v[collusion.Silent], Unverified: v[collusion.Unverified],
		}
		report.Nodes = append(report.Nodes, counts)
		report.FindingsOmitted += c.Total() - counts.OK
	}
	slices.SortFunc(report.Nodes, func(a, b api.Verdicts) int { return api.CompareNames(a.Name, b.Name) })
	for _, g := range r.Groups {
		report.Groups = append(report.Groups, api.Group{Nodes: g.Nodes, Stripes: g.Stripes, ExceedsR: len(g.Nodes) > r.R})
	}
	if brief {
		return report
	}
	for _, f := range slices.Concat(r.Damage, r.Doubts) {
		report.Findings = append(report.Findings, api.Finding{
			Stripe: f.At.Stripe.String(), Objects: f.Objects, Node: s.Node(f.At.Placement.Node).Name,
			Chunk: f.At.Placement.ID(f.At.Stripe, f.At.Position).String(), Verdict: f.Verdict.String(), Known: f.Known,
		})
	}
	report.FindingsOmitted -= int64(len(report.Findings))
	return report
}
