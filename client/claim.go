package client

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/proof"
)

// claim tries to store src by proving that the caller has it all. If that
// certainly stored nothing, it returns false and no error, and an upload follows.
func (c *Client) claim(ctx context.Context, request api.PutRequest, src *source) (o Object, linked bool, err error) {
	bucket, err := link.Call(ctx, c.conn, api.StatBucket, api.Name{Name: api.BucketOf(request.Name)})
	if errors.Is(err, ErrNoBucket) {
		return o, false, nil
	} else if err != nil || !bucket.Dedup {
		return o, false, err
	}

	pass, err := src.open()
	if err != nil {
		return o, false, err
	}
	sum := sha256.New()
	if _, err := io.Copy(sum, pass); err != nil {
		return o, false, err
	}
	challenge, err := link.Call(ctx, c.conn, api.Claim, api.ClaimRequest{PutRequest: request, SHA256: sum.Sum(nil)})
	if err != nil {
		return o, false, unlessDeclined(err)
	}

	if pass, err = src.open(); err != nil {
		return o, false, err
	}
	answer, err := proof.Ownership{Point: challenge.Point}.Answer(pass)
	if err != nil {
		return o, false, err
	}
	end, err := src.end(pass)
	if err != nil {
		return o, false, err
	}
	o, err = link.Call(ctx, c.conn, api.Prove, api.ClaimProof{Claim: challenge.Claim, Length: answer.Length, Value: answer.Value, PutEnd: end})
	o.Name = request.Name // the reply to a repeat lacks it
	return o, err == nil, unlessDeclined(err)
}

// unlessDeclined drops the refusal with which a coordinator asks for the bytes.
func unlessDeclined(err error) error {
	if errors.Is(err, api.NotFound) {
		return nil
	}
	return err
}
