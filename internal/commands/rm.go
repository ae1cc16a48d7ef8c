package commands

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

func rmCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rm [-r] BUCKET/KEY",
		Short: "Delete an object, or all below a prefix",
		Long: `Delete an object. With -r, delete all objects at or below BUCKET[/KEY]. A prefix
ends at a slash: "rm -r b/photos" spares b/photos-old. The bucket stays.`,
		Args: operands(1, 1),
	}
	recursive, parallel := recursiveFlags(cmd, "delete all that is at or below a prefix")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name := args[0]
		if err := misuse(api.CheckPrefix(name), checkRange("parallel", *parallel, maxParallel)); err != nil {
			return err
		}
		if *recursive {
			return withClient(cmd, func(c *client.Client) error { return removeAll(cmd, c, name, *parallel) })
		}
		if err := api.CheckName(name); err != nil {
			return console.Usagef("%w, or -r for a whole bucket", err)
		}
		return withClient(cmd, func(c *client.Client) error {
			o, err := c.Stat(cmd.Context(), name)
			if err != nil {
				return err
			}
			if err := c.Delete(cmd.Context(), name, client.Condition{}); err != nil {
				return err
			}
			return show(cmd, single(o, o.Size), func(p *page) { p.linef("Deleted %s (%s).", name, console.Bytes(o.Size)) })
		})
	}
	return cmd
}

func removeAll(cmd *cobra.Command, c *client.Client, prefix string, parallel int) error {
	b, found := newBatch(cmd.Context(), parallel, countMeter(cmd, "rm", "object", 0)), false
	err := walkObjects(b.ctx, c, prefix, func(o client.Object) error {
		found = true
		return b.start(o.Name, 0, func() (int64, error) {
			defer b.meter.add(1)
			if err := c.Delete(b.ctx, o.Name, client.Condition{}); !errors.Is(err, client.ErrNoObject) {
				return o.Size, err
			}
			return 0, nil // someone else was quicker
		})
	})
	if err == nil && !found && api.CheckName(prefix) == nil {
		err = fmt.Errorf("no object is at or below %s", prefix)
	}
	return b.finish(cmd, "Deleted", err)
}
