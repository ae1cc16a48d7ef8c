package commands

import (
	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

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
		if err != nil {
			return err
		}
		return showReport(cmd, r, r.Halted != "", func(p *page) { describeReclaim(p, r, request) })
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
		p.linef("Could not sweep %s.", console.List(r.Skipped, 20))
	}
}
