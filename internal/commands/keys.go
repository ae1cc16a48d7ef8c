package commands

import (
	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

func keysCommand() *cobra.Command {
	cmd := listing("keys", "Issue, list and revoke access keys for the S3 gateway", func(cmd *cobra.Command, _ []string) error {
		keys, err := ask(cmd, api.Keys, api.None{})
		if err != nil {
			return err
		}
		return show(cmd, struct {
			Keys []api.AccessKey `json:"keys"`
		}{keys}, func(p *page) {
			if len(keys) == 0 {
				p.linef(`There are no access keys. "holdfast keys add NAME --role write" makes one.`)
				return
			}
			rows := [][]string{{"NAME", "ACCESS KEY", "ROLE", "BUCKETS", "CREATED"}}
			for _, k := range keys {
				rows = append(rows, []string{k.Name, k.AccessKey, k.Role, bucketsText(k.Buckets), clock(k.Created)})
			}
			p.table(rows)
		})
	})
	cmd.AddCommand(addKeyCommand(), naming("revoke", "Delete an access key", api.RevokeKey, "revoked", "Revoked the access key %s."))
	return cmd
}

func addKeyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add NAME --role ROLE [--bucket BUCKET]...",
		Short: "Make an access key, and print its secret once",
		Args:  operands(1, 1),
	}
	a := accessFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := a.check(cmd, args[0]); err != nil {
			return err
		}
		key, err := ask(cmd, api.AddKey, api.AccessKey{Name: args[0], Role: a.role, Buckets: a.buckets})
		if err != nil {
			return err
		}
		return show(cmd, key, func(p *page) {
			p.linef("# The key %s, with the role %s on %s. Its secret is not shown again.", key.Name, key.Role, bucketsText(key.Buckets))
			p.linef("export AWS_ACCESS_KEY_ID=%s", console.Quote(key.AccessKey))
			p.linef("export AWS_SECRET_ACCESS_KEY=%s", console.Quote(key.SecretKey))
		})
	}
	return cmd
}
