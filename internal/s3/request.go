package s3

import (
	"context"
	"net"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/s3/signed"
)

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

func (r *request) uploadID() string { return r.query.Get("uploadId") }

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
	if r.query.Has("uploadId") && r.uploadID() == "" {
		return s3err.GetNoSuchUploadErr("")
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

// done replies without a body.
func (r *request) done(status int) error {
	r.wire.begin(status)
	return nil
}

func (r *request) refuse(refusal s3err.S3Error, id string) {
	r.wire.drain(r.signed != nil)
	if refusal.StatusCode() == http.StatusServiceUnavailable {
		r.reply.Set("Retry-After", "1")
	}
	_ = r.sendXML(refusal.StatusCode(), refusal.XMLBody(id, "")) // there is no one left to tell
}
