package client

import (
	"context"
	"io"

	"github.com/holdfast/holdfast/internal/api"
)

// PartOptions shape the put of a part.
type PartOptions struct {
	// ETag, if set, is called after the last byte is read, for the part's ETag.
	ETag func() string
}

// CompleteOptions shape the object that an upload becomes.
type CompleteOptions struct {
	// ETag is stored with the object: any text of up to 128 bytes.
	ETag string
	// Headers are added to those that the upload was created with.
	Headers map[string]string
	// If guards the object's name.
	If Condition
}

// CreateUpload starts a multipart upload in an existing bucket. The other calls
// take its name and ID. One that gets no part for a long time (a week by
// default) is aborted.
func (c *Client) CreateUpload(ctx context.Context, name string, attrs Attributes) (Upload, error) {
	return call(ctx, c, "start upload of", name, api.CreateUpload, api.CreateUploadRequest{Name: name, Attributes: attrs}, api.CheckName(name), api.CheckAttributes(attrs))
}

// PutPart stores or replaces the part with a number from 1 to 10,000. It reads
// r as Put does.
func (c *Client) PutPart(ctx context.Context, name, upload string, number int, r io.Reader, opts PartOptions) (Part, error) {
	// With neither an upload nor a number, the request would be that of a whole object.
	if err := api.CheckPart(number); err != nil {
		return Part{}, describe("put part of", name, err)
	}
	o, err := c.put(ctx, api.PutRequest{Name: name, Upload: upload, Part: number}, r, PutOptions{ETag: opts.ETag})
	part := Part{Number: number, Size: o.Size, Revision: o.Revision, Modified: o.Modified, CRC32C: o.CRC32C, ETag: o.ETag}
	return part, describe("put part of", name, err)
}

// Parts returns up to limit of the parts numbered above after. A limit of 0, or
// one above 1,000, means 1,000.
func (c *Client) Parts(ctx context.Context, name, upload string, after, limit int) (PartPage, error) {
	request := api.PartsRequest{UploadName: api.UploadName{Name: name, ID: upload}, After: after, Limit: limit}
	return call(ctx, c, "list parts of", name, api.Parts, request, api.CheckName(name))
}

// Uploads returns one page of a bucket's unfinished uploads.
func (c *Client) Uploads(ctx context.Context, bucket string, opts ListOptions) (UploadPage, error) {
	return call(ctx, c, "list uploads in", bucket, api.Uploads, api.ListRequest{Bucket: bucket, ListOptions: opts}, api.CheckBucket(bucket), api.CheckListing(opts))
}

// CompleteUpload joins parts, as PutPart or Parts gave them and in ascending
// order, into the object, and drops the others. It moves no bytes. The Object
// that it returns lacks the attributes, which Stat gives.
func (c *Client) CompleteUpload(ctx context.Context, name, upload string, parts []Part, opts CompleteOptions) (Object, error) {
	request := api.CompleteRequest{UploadName: api.UploadName{Name: name, ID: upload}, ETag: opts.ETag, Headers: opts.Headers, If: opts.If}
	for _, p := range parts {
		request.Parts = append(request.Parts, api.PartRevision{Number: p.Number, Revision: p.Revision})
	}
	return call(ctx, c, "complete upload of", name, api.CompleteUpload, request,
		api.CheckName(name), api.CheckETag(opts.ETag), api.CheckAttributes(Attributes{Headers: opts.Headers}))
}

// AbortUpload drops an upload and its parts.
func (c *Client) AbortUpload(ctx context.Context, name, upload string) error {
	_, err := call(ctx, c, "abort upload of", name, api.AbortUpload, api.UploadName{Name: name, ID: upload}, api.CheckName(name))
	return err
}
