package s3

import (
	"bytes"
	"context"
	"encoding/xml"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/s3/checksum"
	"github.com/holdfast/holdfast/internal/s3/signed"
)

// maxDocument has room for 1,000 long keys to delete, or 10,000 parts.
const maxDocument = 8 << 20

// request is one call and its reply.
type request struct {
	ctx         context.Context
	http        *http.Request
	wire        *wire
	bucket, key string
	query       url.Values
	signed      *signed.Request
	header      http.Header
	caller      accessKey
	reply       http.Header
	// unwatch lets the request go on without a leader.
	unwatch func()
}

// name is the object's, as holdfast writes it.
func (r *request) name() string { return r.bucket + "/" + r.key }

// split finds the bucket in the host, if that lies under domain, or else in the path.
func split(host, path, domain string) (bucket, key string) {
	path = strings.TrimPrefix(path, "/")
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	if bucket, ok := strings.CutSuffix(strings.ToLower(host), "."+domain); ok && domain != "" {
		return bucket, path
	}
	bucket, key, _ = strings.Cut(path, "/")
	return bucket, key
}

// checkNames allows every name that holdfast does, which is more than S3.
func checkNames(r *request) error {
	if r.bucket == "" && r.key == "" {
		return nil
	}
	if api.CheckBucket(r.bucket) != nil {
		return s3err.GetBucketErr(s3err.ErrInvalidBucketName, r.bucket)
	}
	return checkKey(r.key)
}

func checkKey(key string) error {
	if len(key) > api.MaxKey {
		return s3err.GetKeyTooLongErr(int64(len(key)), api.MaxKey)
	}
	if !utf8.ValidString(key) {
		return s3err.GetAPIError(s3err.ErrInvalidURI)
	}
	return nil
}

// readDocument returns a small body, checked, as open gives it.
func (r *request) readDocument(open func(io.Reader, checksum.Algorithm) (*signed.Body, error), limit int64) ([]byte, error) {
	body, err := open(r.wire, "")
	if err != nil {
		return nil, err
	}
	var text []byte
	if body.Size <= limit {
		text, err = io.ReadAll(io.LimitReader(body, limit+1))
	}
	switch {
	case max(body.Size, int64(len(text))) <= limit:
		return text, err
	case limit == 0:
		return nil, s3err.GetAPIError(s3err.ErrNonEmptyRequestBody)
	}
	return nil, s3err.GetMaxMessageLengthExceeded(limit)
}

func decode[Document any](text []byte) (doc Document, err error) {
	if xml.Unmarshal(text, &doc) != nil {
		return doc, s3err.GetAPIError(s3err.ErrMalformedXML)
	}
	return doc, nil
}

// send replies with an XML document.
func send[Document any](r *request, doc Document) error {
	text, err := xml.Marshal(doc)
	if err != nil {
		return err
	}
	return r.sendXML(http.StatusOK, append([]byte(xml.Header), text...))
}

func (r *request) sendXML(status int, text []byte) error {
	r.reply.Set("Content-Type", "application/xml")
	r.reply.Set("Content-Length", strconv.Itoa(len(text)))
	return r.wire.send(status, bytes.NewReader(text))
}

// done replies without a body.
func (r *request) done(status int) error { return r.wire.send(status, nil) }

func (r *request) refuse(refusal s3err.S3Error, id string) {
	r.wire.drain(r.signed != nil)
	if refusal.StatusCode() == http.StatusServiceUnavailable {
		r.reply.Set("Retry-After", "1")
	}
	_ = r.sendXML(refusal.StatusCode(), refusal.XMLBody(id, "")) // there is no one left to tell
}
