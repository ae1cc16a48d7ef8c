package commands

import (
	"cmp"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/local/site"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init --dir DIR",
		Short: "Write the keys and configs of a new cluster",
		Long: `Write the keys and configs of a new cluster: a folder for each member, client.toml
for its administrator, and recovery.key. Nothing is overwritten.

Members listen on loopback, unless --coordinator and --node give their hosts.`,
		Example: `  holdfast init --dir cluster
  holdfast init --dir cluster --coordinator db1.lan,db2.lan,db3.lan \
      --node s1.lan@east,s2.lan@east,s3.lan@west,s4.lan@west --set stripe.k=2`,
		Args: operands(0, 0),
	}
	dir := cmd.Flags().String("dir", "", "write into `DIR`")
	coordinatorPlan := planFlags(cmd)
	nodes := hostFlags(cmd, "node", 8, "[NAME=]HOST[@ZONE]")
	zones := cmd.Flags().StringSlice("zones", nil, "deal these `ZONES` in turn to the nodes that name none")
	ifAbsent := cmd.Flags().Bool("if-absent", false, "if DIR holds a cluster already, of any shape, leave it and succeed")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		plan, err := coordinatorPlan()
		if err != nil {
			return err
		}
		if plan.Nodes, err = nodes(); err != nil {
			return err
		}
		for i := 0; i < len(plan.Nodes) && len(*zones) > 0; i++ {
			plan.Nodes[i].Zone = cmp.Or(plan.Nodes[i].Zone, (*zones)[i%len(*zones)])
		}
		if err := cmp.Or(require(cmd, "dir"), checkReach(plan)); err != nil {
			return err
		}
		if *ifAbsent && site.Exists(*dir) {
			return showKept(cmd, *dir)
		}
		if err := clusterconfig.Init(*dir, plan); err != nil {
			return err
		}
		made := layoutOf(*dir, hostNames(plan.Coordinators), hostNames(plan.Nodes))
		return show(cmd, made, func(p *page) {
			p.linef("Made a cluster of %s and %s in %s.", console.Count(len(plan.Coordinators), "coordinator"), console.Count(len(plan.Nodes), "node"), *dir)
			made.nextSteps(p, plan)
			p.gap()
			p.linef("The nodes hold only sealed chunks; the catalog and the keys are on the coordinators.")
			p.linef("If you lose every coordinator, you lose all that was written since the last backup,")
			p.linef(`and with no backup, everything. Run "holdfast backup FILE", or set backup.every.`)
			if made.RecoveryKey != "" {
				p.linef("Only %s opens a backup: move it off the cluster's machines now.", made.RecoveryKey)
			}
		})
	}
	return cmd
}

// showKept reports a cluster that init found in its place. It lists no members,
// since their folders may have gone to their hosts.
func showKept(cmd *cobra.Command, dir string) error {
	kept := layoutOf(dir, nil, nil)
	if _, err := clusterconfig.LoadClient(kept.ClientConfig); err != nil {
		return err
	}
	return show(cmd, kept, func(p *page) { p.linef("%s holds a cluster already. Nothing was changed.", dir) })
}
