package commands

import (
	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
)

// listing is a command that lists things, both by itself and as "NAME list".
func listing(name, short string, run func(*cobra.Command, []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: subcommandsOnly, RunE: run}
	cmd.AddCommand(&cobra.Command{Use: "list", Aliases: []string{"ls"}, Short: "List the " + name, Args: operands(0, 0), RunE: run})
	return cmd
}

// naming is a command that sends one name to a route.
func naming(verb, short string, route api.Route[api.Name, api.None], result, message string) *cobra.Command {
	return &cobra.Command{
		Use: verb + " NAME", Short: short, Args: operands(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if _, err := ask(cmd, route, api.Name{Name: args[0]}); err != nil {
				return err
			}
			return showDone(cmd, args[0], result, message, args[0])
		},
	}
}
