package commands

import (
	"cmp"
	"io"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/coordinator"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE --key KEY --dir DIR",
		Short: "Make new coordinators from a backup, after losing them all",
		Long: `Write the folders of new coordinators, and a client.toml, from a backup. The nodes
stay as they are. All that was written after the backup is lost.

Use it only if no coordinator is left: "holdfast recover" loses less. Once the new
coordinators reach a node, it refuses the old ones for good, so never start them
as a drill: "holdfast backup check" tests a backup.`,
		Args: operands(1, 1),
	}
	key := cmd.Flags().String("key", "", keyHelp)
	dir := cmd.Flags().String("dir", "", "write into `DIR`")
	coordinatorPlan := planFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		plan, err := coordinatorPlan()
		if err := cmp.Or(err, require(cmd, "dir")); err != nil {
			return err
		}
		s, err := readBackup(cmd, args[0], func(r io.Reader) (coordinator.Summary, error) { return coordinator.Restore(r, *key, *dir, plan) })
		if err != nil {
			return err
		}
		made := layoutOf(*dir, hostNames(plan.Coordinators), nil)
		return show(cmd, struct {
			catalogSummary
			layout
		}{s, made}, func(p *page) {
			p.linef("Restored %s, as of %s. Later writes are lost.", s.contents(), clock(s.Taken))
			made.nextSteps(p, plan)
			p.linef("  holdfast audit")
			p.gap()
			p.linef("Leave the nodes running, and never start the old coordinators again.")
		})
	}
	return cmd
}
