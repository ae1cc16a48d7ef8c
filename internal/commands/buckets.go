package commands

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/link"
)

func bucketsCommand() *cobra.Command {
	cmd := listing("buckets", "List, set up and delete buckets", func(cmd *cobra.Command, _ []string) error {
		buckets, err := ask(cmd, api.Buckets, api.None{})
		if err != nil {
			return err
		}
		return show(cmd, struct {
			Buckets []api.Bucket `json:"buckets"`
		}{buckets}, func(p *page) { describeBuckets(p, buckets...) })
	})
	cmd.AddCommand(setBucketCommand(), &cobra.Command{
		Use:   "rm NAME",
		Short: "Delete a bucket that holds no objects",
		Args:  operands(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := misuse(api.CheckBucket(args[0])); err != nil {
				return err
			}
			if err := withClient(cmd, func(c *client.Client) error { return c.DeleteBucket(cmd.Context(), args[0]) }); err != nil {
				return err
			}
			return showDone(cmd, args[0], "deleted", "Deleted the bucket %s.", args[0])
		},
	})
	return cmd
}

func describeBuckets(p *page, buckets ...api.Bucket) {
	if len(buckets) == 0 {
		p.linef(`There are no buckets. "holdfast put FILE BUCKET/KEY" makes one.`)
		return
	}
	rows := [][]string{{"BUCKET", "OBJECTS", "SIZE", "DEDUP", "CREATED"}}
	for _, b := range buckets {
		rows = append(rows, []string{b.Name, number(b.Objects), console.Bytes(b.Bytes), strconv.FormatBool(b.Dedup), clock(b.Created)})
	}
	p.table(rows)
}

func setBucketCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set NAME [--dedup=BOOL]",
		Short: "Make a bucket if need be, and turn its deduplication on or off",
		Long: `Make a bucket if need be, and turn its deduplication on or off.

With deduplication, a client that proves to have content which the bucket holds
already skips the upload. So its writers can learn whether it holds a given file.`,
		Args: operands(1, 1),
	}
	dedup := cmd.Flags().Bool("dedup", false, "store equal content once")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, name := cmd.Context(), api.Name{Name: args[0]}
		if err := misuse(api.CheckBucket(name.Name)); err != nil {
			return err
		}
		return withConn(cmd, func(conn *link.Conn) error {
			if _, err := link.Call(ctx, conn, api.CreateBucket, name); err != nil && !errors.Is(err, api.Exists) {
				return err
			}
			if cmd.Flag("dedup").Changed {
				if _, err := link.Call(ctx, conn, api.SetDedup, api.DedupRequest{Bucket: name.Name, Dedup: *dedup}); err != nil {
					return err
				}
			}
			bucket, err := link.Call(ctx, conn, api.StatBucket, name)
			if err != nil {
				return err
			}
			return show(cmd, bucket, func(p *page) { describeBuckets(p, bucket) })
		})
	}
	return cmd
}
