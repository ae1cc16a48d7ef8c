package s3

import (
	"cmp"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/versity/versitygw/s3err"
	"golang.org/x/net/http/httpguts"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/s3/checksum"
)

const (
	metaPrefix  = "x-amz-meta-"
	maxMetadata = 2 << 10 // S3's limit on names and values together
	defaultType = "binary/octet-stream"
)

// contentHeaders are stored with an object and given back with it.
func contentHeaders() []string {
	return []string{"Cache-Control", "Content-Disposition", "Content-Encoding", "Content-Language", "Expires"}
}

// attributesFrom collects what a writer says about an object.
func attributesFrom(header http.Header) (client.Attributes, error) {
	attrs := client.Attributes{ContentType: header.Get("Content-Type"), Headers: map[string]string{}, Metadata: map[string]string{}}
	for _, field := range contentHeaders() {
		value := strings.Join(header[field], ",")
		if field == "Content-Encoding" {
			// That coding belongs to the request, not to the object.
			codings := slices.DeleteFunc(strings.Split(value, ","), func(c string) bool { return strings.TrimSpace(c) == "aws-chunked" })
			value = strings.TrimSpace(strings.Join(codings, ","))
		}
		if value != "" {
			attrs.Headers[field] = value
		}
	}
	size := 0
	for field, values := range header {
		if name, ok := strings.CutPrefix(strings.ToLower(field), metaPrefix); ok {
			attrs.Metadata[name] = strings.Join(values, ",")
			size += len(name) + len(attrs.Metadata[name])
		}
	}
	if size > maxMetadata {
		return attrs, s3err.GetMetadataTooLargeErr(size, maxMetadata)
	}
	return attrs, api.CheckAttributes(attrs)
}

// etagOf is an object's ETag, without quotes. A native put computes no MD5, and
// the dashes and letters of its ETag keep every client from comparing it to one.
func etagOf(o client.Object) string {
	if o.ETag != "" {
		return strings.Trim(o.ETag, `"`)
	}
	return fmt.Sprintf("holdfast-%08x-r%d", o.CRC32C, o.Revision)
}

func quoted(etag string) *string { return new(`"` + etag + `"`) }

// setETag spells the field as S3 does, which some clients rely on.
func setETag(reply http.Header, etag string) { reply["ETag"] = []string{fieldValue(*quoted(etag))} }

// checksumOf is the writer's checksum, or else the CRC-32C that every object has.
func checksumOf(o client.Object) checksum.Sum {
	for _, field := range slices.Sorted(maps.Keys(o.Headers)) {
		if algorithm, ok := checksum.Named(field); ok {
			return checksum.Sum{Algorithm: algorithm, Value: o.Headers[field]}
		}
	}
	return checksum.CRC32C(o.CRC32C)
}

// storedChecksum gives the headers from which checksumOf will read sum.
func storedChecksum(sum checksum.Sum) map[string]string {
	if sum.Algorithm == "" {
		return map[string]string{}
	}
	return map[string]string{sum.Header(): sum.Value}
}

func setChecksum(reply http.Header, sum checksum.Sum) {
	if sum.Algorithm != "" {
		reply.Set(sum.Header(), fieldValue(sum.Value))
	}
}

// describe sets the fields that GET and HEAD give, with the request's overrides.
func (r *request) describe(o client.Object) {
	setETag(r.reply, etagOf(o))
	r.reply.Set("Last-Modified", o.Modified.UTC().Format(http.TimeFormat))
	r.reply.Set("Accept-Ranges", "bytes")
	r.reply.Set("Content-Type", fieldValue(cmp.Or(r.query.Get("response-content-type"), o.ContentType, defaultType)))
	for _, field := range contentHeaders() {
		if value := cmp.Or(r.query.Get("response-"+strings.ToLower(field)), o.Headers[field]); value != "" {
			r.reply.Set(field, fieldValue(value))
		}
	}
	missing := 0
	for name, value := range o.Metadata {
		// Names stay in lower case: SDKs hand them to programs as they arrive.
		if field := metaPrefix + strings.ToLower(name); httpguts.ValidHeaderFieldName(field) {
			r.reply[field] = append(r.reply[field], fieldValue(value))
		} else {
			missing++
		}
	}
	if missing > 0 {
		r.reply.Set("X-Amz-Missing-Meta", strconv.Itoa(missing))
	}
}

// fieldValue encodes text that a header cannot hold, as a native put may store.
func fieldValue(text string) string {
	if httpguts.ValidHeaderFieldValue(text) {
		return text
	}
	return mime.BEncoding.Encode("UTF-8", text)
}
