package client

import (
	"cmp"
	"context"
	"io"
	"net/http"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

// PutOptions shape a put. The zero value stores the bytes under the name,
// whatever was there, and makes the bucket if need be.
type PutOptions struct {
	Attributes Attributes
	If         Condition
	// ExistingBucket fails with ErrNoBucket instead of making the bucket.
	ExistingBucket bool
	// ETag, if set, is called after the last byte is read.
	ETag func() string
	// LateHeaders, if set, is called then too, for up to 2 KiB of further headers.
	LateHeaders func() map[string]string
}

// Put stores all of r under name. When it returns nil, the chunks are synced
// and the record is committed. If r fails, nothing is stored.
//
// Put can start over at another coordinator if r is an io.Seeker, or is shorter
// than 1 MiB. With a Seeker it also proves ownership instead of uploading, where
// the bucket allows that. It never returns while a Read of r is under way.
func (c *Client) Put(ctx context.Context, name string, r io.Reader, opts PutOptions) (Object, error) {
	request := api.PutRequest{Name: name, Attributes: opts.Attributes, If: opts.If, ExistingBucket: opts.ExistingBucket}
	o, err := c.put(ctx, request, r, opts)
	return o, describe("put", name, err)
}

func (c *Client) put(ctx context.Context, request api.PutRequest, r io.Reader, opts PutOptions) (Object, error) {
	if err := cmp.Or(api.CheckName(request.Name), api.CheckAttributes(request.Attributes)); err != nil {
		return Object{}, err
	}
	src, err := newSource(r, opts)
	if err != nil {
		return Object{}, err
	}
	defer src.stop()
	if request.Upload == "" && src.seeker != nil && len(src.head) >= api.MinDedup {
		if o, linked, err := c.claim(ctx, request, src); linked || err != nil {
			return o, err
		}
	}

	var o Object
	err = c.conn.Do(ctx, func(ctx context.Context, base string) (*http.Request, error) {
		req, err := http.NewRequestWithContext(ctx, http.MethodPut, base+api.DataPath, nil)
		if err != nil {
			return nil, err
		}
		req.Header.Set(api.HeaderRequest, api.Pack(request))
		return req, src.attach(req)
	}, func(resp *http.Response) error { return link.ReadJSON(resp, &o) })
	switch pass := src.stop(); {
	case pass.err != nil:
		return Object{}, pass.err
	case err != nil:
		return Object{}, err
	case o.CRC32C != pass.crc || o.Size != pass.size:
		return Object{}, api.BadChecksum.Errorf("the source changed between two attempts, and the earlier content was stored")
	}
	return o, nil
}
