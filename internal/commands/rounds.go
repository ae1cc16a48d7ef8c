package commands

import (
	"cmp"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

func roundsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rounds [NUMBER]",
		Short: "Show past rounds, or pause the schedule",
		Long:  "List the past rounds, newest first, or show the whole report of one.",
		Args:  operands(0, 1),
	}
	limit := cmd.Flags().Int("limit", 0, "list only the newest `N` (default all that are kept)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 {
			return showRound(cmd, args[0])
		}
		if *limit < 0 {
			return console.Usagef("--limit %d: expected 0 or more", *limit)
		}
		rounds, err := ask(cmd, api.Rounds, api.RoundsRequest{Limit: *limit, Brief: !wantsJSON(cmd)})
		if err != nil {
			return err
		}
		return show(cmd, struct {
			Rounds []api.Report `json:"rounds"`
		}{rounds}, func(p *page) { describeRounds(p, rounds) })
	}
	cmd.AddCommand(
		pauseCommand("pause", "Suspend scheduled rounds", true, "paused", `Scheduled rounds are paused. "holdfast audit" still runs one.`),
		pauseCommand("resume", "Resume scheduled rounds", false, "resumed", "Scheduled rounds are resumed."),
	)
	return cmd
}

func showRound(cmd *cobra.Command, arg string) error {
	round, err := strconv.ParseUint(arg, 10, 64)
	if err != nil {
		return console.Usagef("%q: expected pause, resume or the number of a round", arg)
	}
	report, err := ask(cmd, api.Round, api.RoundRequest{Round: round})
	if err != nil {
		return err
	}
	return show(cmd, report, func(p *page) {
		if report.Finished.IsZero() {
			p.linef("Round %d is %.0f%% done.", round, 100*report.Progress)
		} else {
			describeReport(p, report)
		}
	})
}

func describeRounds(p *page, rounds []api.Report) {
	if len(rounds) == 0 {
		p.linef(`No round has ended yet. "holdfast audit" runs one.`)
		return
	}
	rows := [][]string{{"ROUND", "STARTED", "TOOK", "SCOPE", "CHECKED", "MOVED", "RESULT"}}
	for _, r := range rounds {
		scope := cmp.Or(r.Prefix, "all")
		if r.Scheduled {
			scope += " (scheduled)"
		}
		rows = append(rows, []string{number(r.Round), clock(r.Started), console.Span(r.Finished.Sub(r.Started)), scope,
			console.Bytes(r.BytesChecked), console.Bytes(r.BytesTransferred), cmp.Or(conclusion(r), "clean")})
	}
	p.table(rows)
	p.linef("MOVED includes read-back and renewals. For one report: holdfast rounds NUMBER")
}

func pauseCommand(use, short string, paused bool, result, message string) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, Args: operands(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if _, err := ask(cmd, api.Pause, api.PauseRequest{Paused: paused}); err != nil {
				return err
			}
			return showDone(cmd, "", result, "%s", message)
		},
	}
}
