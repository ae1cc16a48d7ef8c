package api

import (
	"cmp"
	"maps"
	"strings"
	"unicode/utf8"
)

// Limits on requests.
const (
	MaxKey        = 1024     // bytes in a key
	maxAttributes = 16 << 10 // bytes of content type, headers and metadata together
	maxETag       = 128      // bytes in an ETag
	MaxPut        = 1 << 40  // bytes in one put or part
	MaxParts      = 10_000   // parts in a multipart upload
	MaxPage       = 1000     // entries in a page of any listing
	MaxRequest    = 2 << 20  // bytes in a JSON request
	MinDedup      = 64 << 10 // the smallest object that is deduplicated
	maxEnd        = 3 << 10  // bytes in a packed PutEnd, which must fit a trailer
)

// CheckPart refuses a number that no part can have.
func CheckPart(number int) error {
	if number < 1 || number > MaxParts {
		return Invalid.Errorf("part %d: expected 1 to %d", number, MaxParts)
	}
	return nil
}

// CheckETag refuses an ETag that is too long or not text.
func CheckETag(etag string) error { return checkText("ETag", etag, maxETag) }

// CheckAttributes refuses attributes that are too large or not text.
func CheckAttributes(a Attributes) error {
	all := []string{a.ContentType}
	for _, fields := range []map[string]string{a.Headers, a.Metadata} {
		for name, value := range fields {
			all = append(all, name, value)
		}
	}
	return checkText("content type, headers and metadata", strings.Join(all, " "), maxAttributes)
}

// WithHeaders returns the attributes with further headers.
func WithHeaders(a Attributes, headers map[string]string) Attributes {
	if len(headers) > 0 {
		all := maps.Clone(headers)
		for name, value := range a.Headers {
			all[name] = cmp.Or(headers[name], value)
		}
		a.Headers = all
	}
	return a
}

// Check refuses an ending that is too large or not text.
func (e PutEnd) Check() error {
	if size := len(Pack(e)); size > maxEnd {
		return Invalid.Errorf("ETag and late headers: %d bytes when encoded, and the limit is %d", size, maxEnd)
	}
	return cmp.Or(CheckETag(e.ETag), CheckAttributes(Attributes{Headers: e.Headers}))
}

// CheckListing refuses a listing whose fields are too long or not text.
func CheckListing(o ListOptions) error {
	if o.Limit < 0 {
		return Invalid.Errorf("limit %d: expected 0 or more", o.Limit)
	}
	for _, field := range [][2]string{{"prefix", o.Prefix}, {"delimiter", o.Delimiter}, {"after", o.After}, {"after_upload", o.AfterUpload}} {
		if err := checkText(field[0], field[1], MaxKey); err != nil {
			return err
		}
	}
	return nil
}

// checkText insists on UTF-8 because JSON would silently alter anything else.
func checkText(what, text string, limit int) error {
	if len(text) > limit {
		return Invalid.Errorf("%s: %d bytes, and the limit is %d", what, len(text), limit)
	}
	if !utf8.ValidString(text) {
		return Invalid.Errorf("%s %.80q: expected valid UTF-8", what, text)
	}
	return nil
}
