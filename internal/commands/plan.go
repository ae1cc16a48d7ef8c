package commands

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/plan"
)

func planCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan --data SIZE [--object SIZE] [flags]",
		Short: "Predict what auditing a cluster costs, and what it guarantees",
		Long: `Predict, for each audit protocol, the tokens that a coordinator stores, the traffic
and disk time of a round with its renewals, the chance that damage passes, and the
storage that the theorems enforce. It needs no cluster.`,
		Example: "  holdfast plan --data 100TiB --object 64MiB --nodes 20 --period 7d",
		Args:    operands(0, 0),
	}
	in := plan.Input{Object: 64 << 20, Period: 24 * time.Hour, DiskRate: 128 << 20}
	flags := cmd.Flags()
	flags.Var((*size)(&in.Data), "data", "the size of all objects together")
	flags.Var((*size)(&in.Object), "object", "the size of one object")
	flags.IntVar(&in.Nodes, "nodes", 8, "how many nodes there are")
	flags.IntVarP(&in.K, "k", "k", 4, "chunks of data in a stripe")
	flags.IntVarP(&in.M, "m", "m", 2, "chunks of redundancy in a stripe")
	flags.IntVarP(&in.R, "r", "r", 1, "wrong nodes that a parity token names")
	flags.IntVarP(&in.E, "e", "e", 2, "silent nodes that a parity token bears")
	flags.Var((*period)(&in.Period), "period", "the time between rounds")
	flags.Var((*size)(&in.DiskRate), "disk-rate", "what a node reads in a second for audits")
	flags.DurationVar(&in.Seek, "seek", 0, "the time to reach a chunk, such as 10ms on a spinning disk")
	flags.IntVar(&in.Rounds, "rounds", 0, "take means over the first `N` rounds, not over the long run")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := require(cmd, "data"); err != nil {
			return err
		}
		prediction, err := plan.Predict(in)
		if err != nil {
			return console.Usage(err)
		}
		err = show(cmd, prediction, func(p *page) { describePlan(p, in, prediction) })
		if busy := prediction.Protocols[0].DiskTime; busy > in.Period.Seconds() {
			warnf(cmd, "a round takes %s, which is longer than the period; add nodes or lengthen the period", seconds(busy))
		}
		return err
	}
	return cmd
}

func describePlan(p *page, in plan.Input, prediction plan.Plan) {
	over := "the long run"
	if in.Rounds > 0 {
		over = "the first " + console.Count(in.Rounds, "round")
	}
	p.linef("%s in %s is %s of %d+%d, and takes %s on %s.", console.Bytes(in.Data), console.Count(prediction.Objects, "object"),
		console.Count(prediction.Stripes, "stripe"), in.K, in.M, amount(prediction.Stored), console.Count(in.Nodes, "node"))
	p.linef("A round runs every %s. Figures are means over %s.", configfile.FormatDuration(in.Period), over)
	var rows [][]string
	for _, protocol := range prediction.Protocols {
		for i, line := range planColumn(in, prediction, protocol) {
			if i == len(rows) {
				rows = append(rows, []string{line[0]})
			}
			rows[i] = append(rows[i], line[1])
		}
	}
	p.table(rows)
	p.linef("The optimal codes need exponential time, and are not built.")
}

// planColumn returns the label and the value of each line.
func planColumn(in plan.Input, p plan.Plan, c plan.Protocol) [][2]string {
	enforcement := func(prefix string, e plan.Enforcement) [][2]string {
		lines := [][2]string{
			{prefix + "storage enforced", fmt.Sprintf("%s (%.4f%%)", amount(e.Enforced), math.Floor(1e6*e.Enforced/p.Stored)/1e4)},
			{"  a coalition saves, per stripe", amount(e.Slack)},
			{"  if it passes as often as", odds(e.Threshold)},
		}
		if c.Coalition == 0 {
			lines[1][1], lines[2][1] = "-", "-"
		}
		return lines
	}
	column := append([][2]string{
		{"", c.Protocol.String()},
		{"tokens on a coordinator", amount(c.Tokens)},
		{"  just after writing", amount(c.TokensAtFirst)},
		{"  one token", amount(c.TokenBytes)},
		{"traffic per round", amount(c.Traffic)},
		{"  challenges and answers", amount(c.Challenges)},
		{"  renewals", amount(c.Renewals)},
		{"traffic per day", amount(c.Daily)},
		{"disk time per round, at " + console.Bytes(in.DiskRate) + "/s", seconds(c.DiskTime)},
		{"chance that a lost byte passes", odds(c.Chance)},
		{"colluders that the theorem covers", strconv.Itoa(c.Coalition)},
	}, enforcement("", c.Enforcement)...)
	return append(append(column,
		[2]string{"optimal codes: one token", amount(c.Optimal.TokenBytes)},
		[2]string{"optimal codes: challenges and answers", amount(c.Optimal.Challenges)},
	), enforcement("optimal codes: ", c.Optimal.Enforcement)...)
}

func amount(bytes float64) string {
	if bytes >= 1<<62 {
		return fmt.Sprintf("%.1f EiB", bytes/(1<<60))
	}
	return console.Bytes(int64(math.Round(bytes)))
}

// seconds is finer than console.Span, and takes more than a Duration can hold.
func seconds(s float64) string {
	switch {
	case s < 1:
		return fmt.Sprintf("%.1f ms", s*1000)
	case s < 120:
		return fmt.Sprintf("%.1f s", s)
	case s < 2*3600:
		return fmt.Sprintf("%.1f min", s/60)
	case s < 48*3600:
		return fmt.Sprintf("%.1f h", s/3600)
	}
	return fmt.Sprintf("%.1f days", s/86400)
}
