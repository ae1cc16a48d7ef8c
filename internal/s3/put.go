package s3

import (
	"bytes"
	"io"
	"net/http"

	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/s3/checksum"
	"github.com/holdfast/holdfast/internal/s3/signed"
)

// maxHeld is the largest body of a conditional put that is kept, to be sent
// again if its object changes meanwhile.
const maxHeld = 1 << 20

// openBody is for the content of an object or a part.
func (r *request) openBody(fallback checksum.Algorithm) (*signed.Body, error) {
	body, err := r.signed.Body(r.wire, fallback)
	// net/http takes a request that states no length for an empty one.
	if err == nil && (body.Size < 0 || r.http.ContentLength == 0 && r.http.Header.Get("Content-Length") == "") {
		return nil, s3err.GetAPIError(s3err.ErrMissingContentLength)
	}
	return body, err
}

func (s store) putObject(r *request) error {
	asked, err := termsFrom(r.header)
	if err != nil {
		return err
	}
	body, err := r.openBody(asked.algorithm)
	if err != nil {
		return err
	}

	content, tries := func() io.Reader { return body }, 1
	if asked.guard != (guard{}) && body.Size <= maxHeld {
		held, err := readAll(body, maxHeld)
		if err != nil {
			return err
		}
		// Unlike a bytes.Reader, a buffer cannot seek, so the client tries no deduplication.
		content, tries = func() io.Reader { return bytes.NewBuffer(held) }, maxTries
	}
	opts := client.PutOptions{Attributes: asked.attrs, ExistingBucket: true, ETag: body.MD5}
	opts.LateHeaders = func() map[string]string { return storedChecksum(body.Checksum()) }
	err = s.guarded(r.ctx, r.name(), asked.guard, tries, func(cond client.Condition) error {
		opts.If = cond
		_, err := s.cluster.Put(r.ctx, r.name(), content(), opts)
		return err
	})
	if err != nil {
		return err
	}
	setETag(r.reply, body.MD5())
	if sum := body.Checksum(); sum.Algorithm != "" {
		setChecksum(r.reply, sum)
		r.reply.Set(checksum.HeaderType, string(checksum.FullObject))
	}
	return r.done(http.StatusOK)
}
