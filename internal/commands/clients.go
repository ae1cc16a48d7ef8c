package commands

import (
	"cmp"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/provision"
	"github.com/holdfast/holdfast/internal/scaffold"
)

func clientsCommand() *cobra.Command {
	cmd := listing("clients", "Issue, list and revoke clients' credentials", func(cmd *cobra.Command, _ []string) error {
		all, err := ask(cmd, api.Credentials, api.None{})
		if err != nil {
			return err
		}
		clients := slices.DeleteFunc(all, func(c api.Credential) bool { return c.Kind != "" && c.Kind != string(identity.Client) })
		return show(cmd, struct {
			Clients []api.Credential `json:"clients"`
		}{clients}, func(p *page) {
			rows := [][]string{{"CLIENT", "ROLE", "BUCKETS", "ISSUED", "STATE"}}
			for _, c := range clients {
				rows = append(rows, []string{c.Name, cmp.Or(c.Role, "-"), bucketsText(c.Buckets), clock(c.Issued), cmp.Or(when(c.Revoked, "revoked"), "valid")})
			}
			p.table(rows)
		})
	})
	cmd.AddCommand(addClientCommand(), revokeClientCommand())
	return cmd
}

func addClientCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add NAME --role ROLE [--bucket BUCKET]... [--dir DIR]",
		Short: "Issue a client's credential, and write its client.toml",
		Args:  operands(1, 1),
	}
	a := accessFlags(cmd)
	dirFlag := cmd.Flags().String("dir", "", "write into `DIR` (default ./NAME)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, dir := args[0], cmp.Or(*dirFlag, args[0])
		if err := a.check(cmd, name); err != nil {
			return err
		}
		if err := scaffold.CheckTarget(dir); err != nil {
			return err
		}
		request := api.IssueRequest{Name: name, Kind: string(identity.Client), Role: a.role, Buckets: a.buckets}
		err := withConn(cmd, func(conn *link.Conn) error {
			return issue(cmd.Context(), conn, request, func(g provision.Grant) error { return provision.WriteClient(dir, g) })
		})
		if err != nil {
			return err
		}
		config := filepath.Join(dir, scaffold.ClientFile)
		return show(cmd, struct {
			api.IssueRequest
			Config string `json:"config"`
		}{request, config}, func(p *page) {
			p.linef("Issued %s, with the role %s on %s. Hand over the folder %s, to be used as:", name, a.role, bucketsText(a.buckets), dir)
			p.linef("  holdfast ls --config %s", console.Quote(config))
		})
	}
	return cmd
}

func revokeClientCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "revoke NAME [--unlisted]",
		Short: "Refuse a client's credential from now on",
		Args:  operands(1, 1),
	}
	unlisted := cmd.Flags().Bool("unlisted", false, "accept a name that the cluster does not know, as after a restore")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if _, err := ask(cmd, api.Revoke, api.RevokeRequest{Name: args[0], Unlisted: *unlisted}); err != nil {
			return err
		}
		return showDone(cmd, args[0], "revoked", "Revoked %s.", args[0])
	}
	return cmd
}
