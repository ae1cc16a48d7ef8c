package commands

import (
	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/internal/console"
)

func recoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "recover --config FILE --yes",
		Short: "Go on from one surviving coordinator, after losing the quorum",
		Long: `Make a stopped coordinator the cluster's only one, when the others are gone for
good. Their names are retired, and writes that only they had received are lost.`,
		Args: operands(0, 0),
	}
	yes := cmd.Flags().Bool("yes", false, "confirm that the other coordinators will never run again")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		path, err := memberConfig(cmd)
		if err != nil {
			return err
		}
		cfg, err := clusterconfig.LoadCoordinator(path)
		if err != nil {
			return err
		}
		if !*yes {
			return console.Usagef("this makes %s the only coordinator, for good, and loses any writes that only the others had; if they will never run again, add --yes", cfg.Name)
		}
		summary, err := coordinator.Recover(cfg)
		if err != nil {
			return err
		}
		s := catalogSummary(summary)
		return show(cmd, s, func(p *page) {
			p.linef("%s is now the only coordinator, with %s. Next:", cfg.Name, s.contents())
			p.linef("  holdfast coordinator --config %s", console.Quote(path))
			p.linef("  holdfast coordinators add NAME   # twice, to survive the loss of one again")
			p.linef("  holdfast audit")
		})
	}
	return cmd
}
