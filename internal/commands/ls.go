package commands

import (
	"bufio"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/console"
)

func lsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "ls [BUCKET[/PREFIX]]",
		Short: "List objects",
		Long: `List the objects at or below a prefix, or those of every bucket, in the order of
their keys. A prefix ends at a slash: photos/a does not cover photos/ab.`,
		Args: operands(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkOptionalPrefix(args); err != nil {
				return err
			}
			return withClient(cmd, func(c *client.Client) error { return list(cmd, c, optional(args)) })
		},
	}
}

// list prints as it goes, so that a listing of any length takes little memory.
func list(cmd *cobra.Command, c *client.Client, prefix string) error {
	out, asJSON, first := bufio.NewWriter(cmd.OutOrStdout()), wantsJSON(cmd), true
	err := walkObjects(cmd.Context(), c, prefix, func(o client.Object) error {
		if !asJSON {
			_, err := fmt.Fprintf(out, "%s  %10s  %s\n", clock(o.Modified), console.Bytes(o.Size), console.Text(o.Name))
			return err
		}
		text, err := json.Marshal(o)
		if err != nil {
			return err
		}
		lead := ","
		if first {
			lead, first = `{"objects": [`, false
		}
		_, err = fmt.Fprintf(out, "%s\n  %s", lead, text)
		return err
	})
	// A listing that failed stays unclosed, so that no parser takes it for whole.
	switch {
	case err != nil:
		out.Flush()
		return err
	case asJSON && first:
		fmt.Fprintln(out, `{"objects": []}`)
	case asJSON:
		fmt.Fprintln(out, "\n]}")
	}
	return out.Flush()
}
