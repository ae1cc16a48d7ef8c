package commands

import (
	"github.com/spf13/cobra"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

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
				if err != nil {
					return err
				}
				return showReport(cmd, report, !isClean(report), func(p *page) { describeReport(p, report) })
			})
		},
	}
}
