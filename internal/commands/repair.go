package commands

import (
	"fmt"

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
		if err == nil {
			err = show(cmd, r, func(p *page) { describeRepair(p, r) })
		}
		if err == nil && (r.Failed > 0 || len(r.Lost) > 0) {
			err = console.ErrFault
		}
		return err
	}
	return cmd
}

func describeRepair(p *page, r api.RepairReport) {
	if len(r.Lost) > 0 {
		p.linef("Beyond repair: %s. What is left of them is kept; \"holdfast lost\" lists them.", listed(r.Lost, 5))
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

func lostCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "lost",
		Short: "List the objects that are beyond repair",
		Long: `List the objects with a stripe that has fewer than k sound chunks, one to a line.
Store them again from another copy, or delete them.

Exit status: 0 none is lost, 1 error, 2 usage, 3 some are.`,
		Args: operands(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			lost, err := ask(cmd, api.Lost, api.None{})
			if err != nil {
				return err
			}
			err = show(cmd, lost, func(p *page) {
				if len(lost.Objects) == 0 {
					notef(cmd.ErrOrStderr(), "No object is known to be lost.")
				} else {
					notef(cmd.ErrOrStderr(), "%s beyond repair%s:", console.Count(len(lost.Objects)+lost.Omitted, "object"),
						when(lost.Omitted > 0, fmt.Sprintf(", of which the first %d are", len(lost.Objects))))
				}
				for _, name := range lost.Objects {
					p.linef("%s", name)
				}
			})
			if err == nil && len(lost.Objects) > 0 {
				err = console.ErrFault
			}
			return err
		},
	}
}

func reclaimCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reclaim [--force] [--unknown] [--empty-trash]",
		Short: "Sweep the nodes for chunks that belong to no object",
		Long: `Move the chunks that belong to no object into their nodes' trash, now. They stay
there for reclaim.trash.

Exit status: 0 swept, 1 error, 2 usage, 3 the sweep halted before a mass deletion.`,
		Args: operands(0, 0),
	}
	var request api.ReclaimRequest
	cmd.Flags().BoolVar(&request.Force, "force", false, "go through with a mass deletion")
	cmd.Flags().BoolVar(&request.Unknown, "unknown", false, "also take the chunks that a restored catalog does not know")
	cmd.Flags().BoolVar(&request.EmptyTrash, "empty-trash", false, "delete the trash for good, without waiting")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		m := waitMeter(cmd, "reclaim")
		r, err := ask(cmd, api.Reclaim, request)
		m.stop()
		if err == nil {
			err = show(cmd, r, func(p *page) { describeReclaim(p, r, request) })
		}
		if err == nil && r.Halted != "" {
			err = console.ErrFault
		}
		return err
	}
	return cmd
}

func describeReclaim(p *page, r api.ReclaimReport, request api.ReclaimRequest) {
	if r.Halted != "" {
		p.linef("Halted: %s", r.Halted)
	}
	p.linef("Moved %s to the trash%s.", console.Count(r.Trashed, "chunk"), when(request.EmptyTrash && r.Halted == "", ", and emptied it"))
	if r.Revived > 0 {
		p.linef("Took %s back out of the trash.", console.Count(r.Revived, "live chunk"))
	}
	if r.Unknown > 0 {
		p.linef("Kept %s from before a restore. If no newer backup needs them: holdfast reclaim --unknown", console.Count(r.Unknown, "unknown chunk"))
	}
	if len(r.Skipped) > 0 {
		p.linef("Could not sweep %s.", listed(r.Skipped, 20))
	}
}
