package client

import (
	"context"
	"io"

	"github.com/holdfast/holdfast/internal/api"
)

type (
	// Upload is a multipart upload in progress: a Name and an ID.
	Upload = api.Upload
	// UploadPage is one page of uploads.
	UploadPage = api.UploadPage
	// Part describes an uploaded part.
	Part = api.Part
	// PartPage is one page of an upload's parts.
	PartPage = api.PartPage
)

// CreateUpload starts a multipart upload in an existing bucket. One that gets
// no part for a long time (a week by default) is aborted.
func (c *Client) CreateUpload(ctx context.Context, name string, attrs Attributes) (Upload, error) {
	return call(ctx, c, "start upload of", name, api.CreateUpload, api.CreateUploadRequest{Name: name, Attributes: attrs}, api.CheckName(name), attrs.Check())
}

// PutPart stores or replaces the part with a number from 1 to 10,000. It reads
// r and calls etag, which may be nil, as Put does.
func (c *Client) PutPart(ctx context.Context, name, upload string, number int, r io.Reader, etag func() string) (Part, error) {
	o, err := c.put(ctx, api.PutRequest{Name: name, Upload: upload, Part: number}, r, PutOptions{ETag: etag})
	part := Part{Number: number, Size: o.Size, Revision: o.Revision, Modified: o.Modified, CRC32C: o.CRC32C, ETag: o.ETag}
	return part, describe("put part of", name, err)
}

// Parts returns up to limit (at most 1,000) of the parts numbered above after.
func (c *Client) Parts(ctx context.Context, name, upload string, after, limit int) (PartPage, error) {
	request := api.PartsRequest{UploadName: api.UploadName{Name: name, ID: upload}, After: after, Limit: limit}
	return call(ctx, c, "list parts of", name, api.Parts, request, api.CheckName(name))
}

// Uploads returns one page of a bucket's unfinished uploads.
func (c *Client) Uploads(ctx context.Context, bucket string, opts ListOptions) (UploadPage, error) {
	return call(ctx, c, "list uploads in", bucket, api.Uploads, api.ListRequest{Bucket: bucket, ListOptions: opts}, api.CheckBucket(bucket), opts.Check())
}

// CompleteUpload joins parts, as PutPart or Parts gave them and in ascending
// order, into the object, and drops the others. It moves no bytes.
func (c *Client) CompleteUpload(ctx context.Context, name, upload string, parts []Part, etag string, cond Condition) (Object, error) {
	request := api.CompleteRequest{UploadName: api.UploadName{Name: name, ID: upload}, ETag: etag, If: cond}
	for _, p := range parts {
		request.Parts = append(request.Parts, api.PartRevision{Number: p.Number, Revision: p.Revision})
	}
	return call(ctx, c, "complete upload of", name, api.CompleteUpload, request, api.CheckName(name), api.CheckETag(etag))
}

// AbortUpload drops an upload and its parts.
func (c *Client) AbortUpload(ctx context.Context, name, upload string) error {
	_, err := call(ctx, c, "abort upload of", name, api.AbortUpload, api.UploadName{Name: name, ID: upload}, api.CheckName(name))
	return err
}
