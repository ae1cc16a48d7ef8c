package commands

import (
	"math"
	"time"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/identity"
)

type renewal struct {
	File    string    `json:"file"`
	Name    string    `json:"name"`
	Expires time.Time `json:"expires"`
}

func renewCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "renew --config FILE CERTIFICATE...",
		Short: "Renew certificates that expired while their holders were away",
		Long: `Extend certificate files in place, with the keys of the coordinator whose config
is given. It needs no running cluster, and no private key but the cluster's.
A running cluster renews certificates by itself. A revoked name stays refused.`,
		Args: operands(1, math.MaxInt),
		RunE: func(cmd *cobra.Command, files []string) error {
			path, err := memberConfig(cmd)
			if err != nil {
				return err
			}
			cfg, err := clusterconfig.LoadCoordinator(path)
			if err != nil {
				return err
			}
			keys, err := identity.LoadKeys(cfg.Keys)
			if err != nil {
				return err
			}
			var result struct {
				Renewed []renewal `json:"renewed"`
			}
			for _, file := range files {
				cert, err := keys.RenewFile(file, cfg.Certificates.Lifetime)
				if err != nil {
					return err
				}
				result.Renewed = append(result.Renewed, renewal{file, cert.Subject.CommonName, cert.NotAfter})
			}
			return show(cmd, result, func(p *page) {
				for _, r := range result.Renewed {
					p.linef("Renewed %s in %s until %s.", r.Name, r.File, clock(r.Expires))
				}
				p.linef("Put each file back in its holder's folder, and restart the holder.")
			})
		},
	}
}
