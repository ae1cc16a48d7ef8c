package commands

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/provision"
)

// access is what a client or an access key may do.
type access struct {
	role    string
	buckets []string
}

func accessFlags(cmd *cobra.Command, roles string) *access {
	a := new(access)
	cmd.Flags().StringVar(&a.role, "role", "", "its `ROLE`: "+roles)
	cmd.Flags().StringSliceVar(&a.buckets, "bucket", nil, "limit it to this `BUCKET`; may be repeated (default all)")
	return a
}

func (a *access) check(cmd *cobra.Command, name string) error {
	_, badRole := identity.ParseRole(a.role)
	errs := []error{identity.CheckName(name), require(cmd, "role"), badRole}
	if cmd.Flag("bucket").Changed && len(a.buckets) == 0 {
		errs = append(errs, api.CheckBucket("")) // an unset variable must not grant every bucket
	}
	for _, b := range a.buckets {
		errs = append(errs, api.CheckBucket(b))
	}
	return misuse(errs...)
}

func bucketsText(buckets []string) string { return cmp.Or(strings.Join(buckets, ", "), "every bucket") }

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
	a := accessFlags(cmd, "read, write or admin")
	dirFlag := cmd.Flags().String("dir", "", "write into `DIR` (default ./NAME)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, dir := args[0], cmp.Or(*dirFlag, args[0])
		if err := a.check(cmd, name); err != nil {
			return err
		}
		if err := provision.CheckTarget(dir); err != nil {
			return err
		}
		request := api.IssueRequest{Name: name, Kind: string(identity.Client), Role: a.role, Buckets: a.buckets}
		err := withConn(cmd, func(conn *link.Conn) error {
			return issue(cmd.Context(), conn, request, func(g provision.Grant) error { return provision.WriteClient(dir, g) })
		})
		if err != nil {
			return err
		}
		config := filepath.Join(dir, "client.toml")
		return show(cmd, struct {
			api.IssueRequest
			Config string `json:"config"`
		}{request, config}, func(p *page) {
			p.linef("Issued %s, with the role %s on %s. Hand over the folder %s, to be used as:", name, a.role, bucketsText(a.buckets), dir)
			p.linef("  holdfast ls --config %s", quoted(config))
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
	a := accessFlags(cmd, "read, write or admin")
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
			p.linef("export AWS_ACCESS_KEY_ID=%s", quoted(key.AccessKey))
			p.linef("export AWS_SECRET_ACCESS_KEY=%s", quoted(key.SecretKey))
		})
	}
	return cmd
}
