package commands

import (
	"context"
	"errors"
	"strings"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
)

// walkObjects visits, in order, the objects that api.Covers puts under prefix.
func walkObjects(ctx context.Context, c *client.Client, prefix string, visit func(client.Object) error) error {
	if prefix == "" {
		buckets, err := c.Buckets(ctx)
		for _, b := range buckets {
			if err := walkObjects(ctx, c, b.Name, visit); err != nil && !errors.Is(err, client.ErrNoBucket) {
				return err
			}
		}
		return err
	}
	bucket, key, _ := strings.Cut(prefix, "/")
	if key != "" && !strings.HasSuffix(key, "/") {
		// Two listings pass over the keys in between, such as KEY-old/..., however many.
		page, err := c.List(ctx, bucket, client.ListOptions{Prefix: key, Limit: 1})
		if err == nil && len(page.Objects) > 0 && page.Objects[0].Name == prefix {
			err = visit(page.Objects[0])
		}
		if key += "/"; err != nil || len(key) > api.MaxKey {
			return err
		}
	}
	for opts := (client.ListOptions{Prefix: key}); ; {
		page, err := c.List(ctx, bucket, opts)
		if err != nil {
			return err
		}
		for _, o := range page.Objects {
			if err := visit(o); err != nil {
				return err
			}
		}
		if opts.After = page.Next; opts.After == "" {
			return nil
		}
	}
}

// below names path under a prefix.
func below(prefix, path string) string { return strings.TrimSuffix(prefix, "/") + "/" + path }
