package demo

import (
	"errors"
	"fmt"
	"slices"

	"github.com/holdfast/holdfast/internal/api"
)

// deed is what the demo did before a round, and so what the report must say.
type deed struct {
	rotten string   // a chunk with a flipped bit
	down   string   // a node that is stopped
	liars  []string // nodes that collude, in order
}

func (d deed) verdict(c api.Chunk) string {
	switch {
	case c.Node == d.down:
		return "silent"
	case c.ID == d.rotten || slices.Contains(d.liars, c.Node):
		return "wrong"
	}
	return "ok"
}

// worst is the most chunks that the deed takes from any one stripe.
func (d deed) worst(stripes []stripe) (most int) {
	for _, s := range stripes {
		sound := slices.DeleteFunc(slices.Clone(s.Chunks), func(c api.Chunk) bool { return d.verdict(c) != "ok" || c.Damage != "" })
		most = max(most, s.K+s.M-len(sound))
	}
	return most
}

// compare returns every way in which a report differs from the deed.
func (d deed) compare(stripes []stripe, r api.Report) error {
	var errs []error
	differ := func(format string, args ...any) { errs = append(errs, fmt.Errorf(format, args...)) }

	counts, faults, checked := map[string]api.Verdicts{}, map[[3]string]bool{}, int64(0)
	for _, s := range stripes {
		for _, c := range s.Chunks {
			v, verdict := counts[c.Node], d.verdict(c)
			switch verdict {
			case "ok":
				v.OK, checked = v.OK+1, checked+c.Size
			case "wrong":
				v.Wrong, checked = v.Wrong+1, checked+c.Size
			default:
				v.Silent++
			}
			if counts[c.Node] = v; verdict != "ok" {
				faults[[3]string{c.Node, c.ID, verdict}] = true
			}
		}
	}
	for _, got := range r.Nodes {
		want := counts[got.Name]
		if want.Name = got.Name; got != want {
			differ("%s should have %s, and has %s", got.Name, tally(want), tally(got))
		}
		delete(counts, got.Name)
	}
	for name := range counts {
		differ("%s is left out", name)
	}
	if found := int64(len(r.Findings)) + r.FindingsOmitted; found != int64(len(faults)) {
		differ("it should have %d findings, and has %d", len(faults), found)
	}
	if i := slices.IndexFunc(r.Findings, func(f api.Finding) bool { return !faults[[3]string{f.Node, f.Chunk, f.Verdict}] }); i >= 0 {
		f := r.Findings[i]
		differ("it calls chunk %s on %s %s", f.Chunk, f.Node, f.Verdict)
	}
	if r.BytesChecked != checked {
		differ("it should have checked %d bytes, and checked %d", checked, r.BytesChecked)
	}
	if len(d.liars) == 0 && len(r.Groups) > 0 {
		differ("it should name no group, and names %v", r.Groups[0].Nodes)
	}
	if len(d.liars) > 0 && (len(r.Groups) != 1 || !slices.Equal(r.Groups[0].Nodes, d.liars) || !r.Groups[0].ExceedsR) {
		differ("it should name %v as one group that exceeds r, and names %+v", d.liars, r.Groups)
	}
	if len(errs) > 0 {
		return fmt.Errorf("the report of round %d differs from what the demo did: %w", r.Round, errors.Join(errs...))
	}
	return nil
}

func tally(v api.Verdicts) string {
	return fmt.Sprintf("%d ok, %d wrong, %d missing, %d silent and %d unverified", v.OK, v.Wrong, v.Missing, v.Silent, v.Unverified)
}
