package commands

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/link"
)

func statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Say whether the data is safe, and what to do if not",
		Long: `Say whether the data is safe, and what to do if not; then describe the cluster.
A script should read "health" from --json.

Exit status: 0 the cluster has a leader, 1 it has none or cannot be reached, 2 usage.`,
		Args: operands(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return showStatus(cmd, func(s api.ClusterStatus) error {
				return show(cmd, s, func(p *page) { describeStatus(p, s) })
			})
		},
	}
}

// showStatus passes the status to print even if it is stale, and then fails.
func showStatus(cmd *cobra.Command, print func(api.ClusterStatus) error) error {
	return withConn(cmd, func(conn *link.Conn) error {
		s, err := conn.Status(cmd.Context())
		if err == nil {
			err = print(s)
		}
		if err == nil && s.Leader == "" {
			err = errors.New("the cluster has no leader, so this is one coordinator's view and may be out of date")
		}
		return err
	})
}

func describeStatus(p *page, s api.ClusterStatus) {
	p.linef("%s", s.Summary)
	for _, w := range s.Warnings {
		p.linef("warning: %s", w)
	}
	rows := [][]string{
		{"data", fmt.Sprintf("%s in %s; %s on the nodes, %s of tokens", console.Bytes(s.Bytes), console.Count(s.Objects, "object"), console.Bytes(s.StoredBytes), console.Bytes(s.TokenBytes))},
		{"redundancy", redundancyText(s)},
		{"rounds", scheduleText(s)},
	}
	add := func(label, format string, args ...any) {
		rows = append(rows, []string{label, fmt.Sprintf(format, args...)})
	}
	if r := s.Audit.Running; r != nil {
		add("running", "round %d, %.0f%% done", r.Round, 100*r.Progress)
	}
	if r := s.Audit.Last; r != nil {
		add("last round", "%d, %s: %s", r.Round, relative(r.Finished, s.Time), cmp.Or(conclusion(*r), "clean"))
	}
	if oldest := s.Audit.OldestVerified; !oldest.IsZero() {
		add("verified", "every stripe within the last %s%s", console.Span(s.Time.Sub(oldest)), when(s.Audit.Overdue, ", which is OVERDUE"))
	}
	if r := s.Repair; r != (api.RepairStatus{}) {
		add("repair", "%s queued, %d waiting for a node%s%s", console.Count(r.Queued, "chunk"), r.Waiting, when(r.Rebalancing, "; rebalancing"), when(r.Halted != "", "; HALTED: "+r.Halted))
	}
	if r := s.Reclaim; r != (api.ReclaimStatus{}) {
		add("reclaim", "%s released, %d unknown%s", console.Count(r.Released, "chunk"), r.Unknown, when(r.Halted != "", "; HALTED: "+r.Halted))
	}
	if s.Reconciling {
		add("restore", "the nodes' inventories are still being read")
	}
	for _, g := range s.Groups {
		add("group", "%s: wrong together in %s, last in round %d", strings.Join(g.Nodes, ", "), console.Count(g.Rounds, "round"), g.LastRound)
	}
	add("last backup", "%s", relative(s.LastBackup, s.Time))
	p.table(rows)
	describeCoordinators(p, s)
	describeNodes(p, s)
}

func redundancyText(s api.ClusterStatus) string {
	var parts []string
	for _, r := range s.Redundancy {
		switch stripes := console.Count(r.Stripes, "stripe"); {
		case r.Stripes == 0:
		case r.Left < 0:
			parts = append(parts, stripes+" CANNOT BE READ")
		default:
			parts = append(parts, stripes+" can lose "+console.Count(r.Left, "chunk"))
		}
	}
	return strings.Join(append(parts, fmt.Sprintf("new stripes are %d+%d", s.K, s.M)), "; ")
}

func scheduleText(s api.ClusterStatus) string {
	every := "every " + console.Span(time.Duration(s.Audit.Every*float64(time.Second)))
	switch {
	case s.Audit.Every == 0:
		return "none are scheduled"
	case s.Audit.Paused:
		return every + `, but PAUSED until "holdfast rounds resume"`
	case s.Audit.Next.After(s.Time):
		return every + "; the next starts " + relative(s.Audit.Next, s.Time)
	}
	return every
}
