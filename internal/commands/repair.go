package commands

import (
	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

func repairCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "repair [--now]",
		Short: "Rebuild all that is known to be damaged, and wait",
		Long: `Rebuild the chunks that audits and reads have found damaged, and wait for the end.
The chunks of a node that is down are left alone during repair.grace, unless --now.

Exit status: 0 nothing failed, 1 error, 2 usage, 3 some chunk could not be rebuilt
or some object is lost.`,
		Args: operands(0, 0),
	}
	var request api.RepairRequest
	cmd.Flags().BoolVar(&request.Now, "now", false, "do not wait for nodes that are down")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		m := waitMeter(cmd, "repair")
		r, err := ask(cmd, api.Repair, request)
		m.stop()
		if err != nil {
			return err
		}
		return showReport(cmd, r, r.Failed > 0 || len(r.Lost) > 0, func(p *page) { describeRepair(p, r) })
	}
	return cmd
}

func describeRepair(p *page, r api.RepairReport) {
	if len(r.Lost) > 0 {
		p.linef("Beyond repair: %s. What is left of them is kept; \"holdfast lost\" lists them.", console.List(r.Lost, 5))
	}
	if r.Failed > 0 {
		p.linef("%s could not be rebuilt:", console.Count(r.Failed, "chunk"))
		for _, e := range r.Errors {
			p.linef("  %s", e)
		}
	}
	if r.Repaired > 0 {
		p.linef("Rebuilt %s (%s).", console.Count(r.Repaired, "chunk"), console.Bytes(r.Bytes))
	}
	if r.Waiting > 0 {
		p.linef("Left %s on nodes that are down and may come back. If they will not: holdfast repair --now", console.Count(r.Waiting, "chunk"))
	}
	if p.text.Len() == 0 {
		p.linef(`No damage is known. "holdfast audit" looks for it.`)
	}
}
