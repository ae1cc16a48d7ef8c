package client

import (
	"context"

	"github.com/holdfast/holdfast/internal/api"
)

// Buckets lists the buckets that the credential may read.
func (c *Client) Buckets(ctx context.Context) ([]Bucket, error) {
	return call(ctx, c, "list buckets", "", api.Buckets, api.None{})
}

// Bucket describes one bucket, or fails with [ErrNoBucket].
func (c *Client) Bucket(ctx context.Context, name string) (Bucket, error) {
	return call(ctx, c, "stat", name, api.StatBucket, api.Name{Name: name}, api.CheckBucket(name))
}

// CreateBucket makes an empty bucket, or fails with [ErrExists]. A name is 1 to
// 63 letters, digits, '.', '_' or '-'. Put makes a bucket too, when it needs one.
func (c *Client) CreateBucket(ctx context.Context, name string) error {
	_, err := call(ctx, c, "create bucket", name, api.CreateBucket, api.Name{Name: name}, api.CheckBucket(name))
	return err
}

// DeleteBucket removes a bucket that holds no objects, and aborts its uploads.
func (c *Client) DeleteBucket(ctx context.Context, name string) error {
	_, err := call(ctx, c, "delete bucket", name, api.DeleteBucket, api.Name{Name: name}, api.CheckBucket(name))
	return err
}

// List returns one page of a bucket's objects. For the next, set opts.After to
// the page's Next, until that is empty.
func (c *Client) List(ctx context.Context, bucket string, opts ListOptions) (Page, error) {
	return call(ctx, c, "list", bucket, api.List, api.ListRequest{Bucket: bucket, ListOptions: opts}, api.CheckBucket(bucket), api.CheckListing(opts))
}

// Stat describes an object, or fails with [ErrNoObject] or [ErrNoBucket].
func (c *Client) Stat(ctx context.Context, name string) (Object, error) {
	return call(ctx, c, "stat", name, api.Stat, api.Name{Name: name}, api.CheckName(name))
}

// Delete removes an object, if cond holds. If there is none, it fails with
// [ErrNoObject].
func (c *Client) Delete(ctx context.Context, name string, cond Condition) error {
	_, err := call(ctx, c, "delete", name, api.Delete, api.DeleteRequest{Name: name, If: cond}, api.CheckName(name))
	return err
}

// Copy gives an object's content a second name. It moves no bytes.
func (c *Client) Copy(ctx context.Context, from, to string, opts CopyOptions) (Object, error) {
	checks := []error{api.CheckName(from), api.CheckName(to)}
	if opts.Attributes != nil {
		checks = append(checks, api.CheckAttributes(*opts.Attributes))
	}
	return call(ctx, c, "copy", from, api.Copy, api.CopyRequest{From: from, To: to, CopyOptions: opts}, checks...)
}
