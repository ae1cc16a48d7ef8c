package demo

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
)

func (s *story) heading(format string, args ...any) {
	s.say("")
	s.say(format, args...)
}

func (s *story) auditAll(ctx context.Context) error {
	s.heading("1. Audit every byte.")
	r, err := s.audit(ctx, deed{})
	if err != nil {
		return err
	}
	included := "with no read-back and no renewals"
	if r.BytesReadBack+r.BytesRenewed > 0 {
		included = fmt.Sprintf("including %s read back and %s for renewals", console.Bytes(r.BytesReadBack), console.Bytes(r.BytesRenewed))
	}
	s.say("   checked      %10s  on the nodes' disks, in %d ms", console.Bytes(r.BytesChecked), r.Finished.Sub(r.Started).Milliseconds())
	s.say("   moved        %10s  %.2g%% of that, %s", console.Bytes(r.BytesTransferred), 100*float64(r.BytesTransferred)/float64(r.BytesChecked), included)
	s.say("   tokens kept  %10s  for the audits to come", console.Bytes(r.TokenBytes))
	return nil
}

func (s *story) damage(ctx context.Context) error {
	// Both faults hit one stripe, where they are hardest to tell apart.
	target := largest(s.stripes)
	chunks := slices.DeleteFunc(slices.Clone(target.Chunks), func(c api.Chunk) bool { return s.proxies[c.Node] != nil })
	if len(chunks) < 2 {
		return fmt.Errorf("%s was stored on only %d nodes", target.object, len(target.Chunks))
	}
	rotten, stopped := chunks[0], chunks[1].Node
	s.result.Rotten, s.result.Stopped = rotten.Node, stopped
	s.heading("2. Flip one bit of %s on the disk of %s, and stop %s.", target.object, rotten.Node, stopped)
	if err := s.cluster.FlipBit(rotten.Node, rotten.ID); err != nil {
		return err
	}
	if err := s.cluster.Kill(stopped); err != nil {
		return err
	}
	if _, err := s.audit(ctx, deed{rotten: rotten.ID, down: stopped}); err != nil {
		return err
	}
	if err := s.cluster.Launch(stopped); err != nil {
		return err
	}
	if err := s.waitReady(ctx); err != nil {
		return err
	}
	return s.repair(ctx, stopped+" is started again")
}

func (s *story) collude(ctx context.Context) error {
	s.heading("3. Let %s collude: both lie, with errors made to cancel. The tokens are sized for r = 1 liar.", strings.Join(s.colluders, " and "))
	for i, behaviour := range cheat.Collude(len(s.colluders)) {
		s.proxies[s.colluders[i]].Behave(behaviour)
	}
	if _, err := s.audit(ctx, deed{liars: s.colluders}); err != nil {
		return err
	}
	for _, node := range s.colluders {
		s.proxies[node].Behave(cheat.Behaviour{})
	}
	return s.repair(ctx, "They stop lying")
}

func (s *story) failOver(ctx context.Context) (err error) {
	election, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if s.result.OldLeader, err = s.cluster.Leader(election); err != nil {
		return err
	}
	s.heading("4. Kill the leader, %s, with SIGKILL.", s.result.OldLeader)
	if err := s.cluster.Kill(s.result.OldLeader); err != nil {
		return err
	}
	s.witness.mark()
	status, err := s.cluster.Await(election, site.InState(api.Alive, s.cluster.Nodes()...))
	if err != nil {
		return err
	}
	if s.result.NewLeader = status.Leader; status.Leader == s.result.OldLeader {
		return fmt.Errorf("the status still names %s as the leader", status.Leader)
	}
	s.say("   %s is the new leader.", status.Leader)
	r, err := s.audit(ctx, deed{})
	if err != nil {
		return err
	}
	recent, earlier, err := s.witness.checkFresh(r.TokensSpent)
	if err != nil {
		return err
	}
	s.say("   The nodes saw %s, none of them among the %d that they had seen before.", console.Count(recent, "token"), earlier)
	return nil
}

func (s *story) readAll(ctx context.Context) error {
	s.heading("5. Read everything back.")
	if err := each(ctx, s.data.files, s.readBack); err != nil {
		return err
	}
	s.say("   All %s (%s) are as they were stored, by SHA-256.", console.Count(s.result.Files, "file"), console.Bytes(s.result.Bytes))
	s.say("   No stripe was ever without more than %s, and each can spare %d.", console.Count(s.worst, "chunk"), s.stripes[0].M)
	return nil
}

// audit runs a round, prints whom it names, and compares that with the deed.
func (s *story) audit(ctx context.Context, d deed) (api.Report, error) {
	if s.worst = max(s.worst, d.worst(s.stripes)); s.worst > s.stripes[0].M {
		return api.Report{}, fmt.Errorf("a stripe is without %d chunks, which is past its redundancy", s.worst)
	}
	r, err := s.client.Audit(ctx, "")
	if err != nil {
		return r, err
	}
	s.result.Rounds = append(s.result.Rounds, r)
	var ok int64
	for _, v := range r.Nodes {
		ok += v.OK
	}
	if r.Clean() {
		s.say("   The audit is clean: all %d chunks are ok.", ok)
	} else {
		s.say("   The audit finds %s ok, and names:", console.Count(ok, "chunk"))
	}
	for _, v := range r.Nodes {
		verdicts := []string{"wrong", "missing", "silent", "unverified"}
		for i, count := range []int64{v.Wrong, v.Missing, v.Silent, v.Unverified} {
			if count > 0 {
				s.say("     %s  %-6s  on %d of %s%s", v.Name, verdicts[i], count, console.Count(v.OK+v.Wrong+v.Missing+v.Silent+v.Unverified, "chunk"), onlyObject(r, v.Name))
			}
		}
	}
	for _, g := range r.Groups {
		size := "is within r"
		if g.ExceedsR {
			size = "exceeds r"
		}
		s.say("     %s as a group, wrong together on %s; it %s", strings.Join(g.Nodes, " and "), console.Count(g.Stripes, "stripe"), size)
	}
	return r, d.compare(s.stripes, r)
}

// onlyObject names the object of a node's finding, if it has just one.
func onlyObject(r api.Report, node string) string {
	own := slices.DeleteFunc(slices.Clone(r.Findings), func(f api.Finding) bool { return f.Node != node })
	if len(own) != 1 {
		return ""
	}
	return ", in " + strings.Join(own[0].Objects, ", ")
}

// repair mends the last round's damage, so that the next harm meets whole stripes.
func (s *story) repair(ctx context.Context, meanwhile string) error {
	r, err := link.Call(ctx, s.cluster.Conn(), api.Repair, api.RepairRequest{})
	if err != nil {
		return err
	}
	s.say("   %s, and a repair rebuilds %s (%s).", meanwhile, console.Count(r.Repaired, "chunk"), console.Bytes(r.Bytes))
	if r.Failed > 0 || len(r.Lost) > 0 {
		return fmt.Errorf("the repair left %s and lost %s: %s", console.Count(r.Failed, "chunk"), console.Count(len(r.Lost), "object"), strings.Join(r.Errors, "; "))
	}
	if s.stripes, err = s.survey(ctx, s.data.files); err != nil {
		return err
	}
	if lacking := (deed{}).worst(s.stripes); lacking > 0 {
		return fmt.Errorf("after the repair, a stripe is still without %s", console.Count(lacking, "chunk"))
	}
	return nil
}
