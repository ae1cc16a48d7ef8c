package s3

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/s3/checksum"
)

// target is what a request's URL names.
type target int

const (
	onService target = iota
	onBucket
	onObject
)

// bodyUse says whether a call reads a body of its own.
type bodyUse bool

const (
	noBody   bodyUse = false
	withBody bodyUse = true
)

// route is one S3 call, and all that it understands. Lists are of words.
type route struct {
	method string
	target target
	// selector is the parameter that tells the call from those further down.
	selector string
	copies   bool // it has an x-amz-copy-source
	role     identity.Role
	body     bodyUse
	params   string
	fields   string // header fields, beyond those of every call; "*" ends a prefix
	serve    func(store, *request) error
}

const (
	listParams = "prefix delimiter encoding-type "
	readParams = "versionId partNumber response-cache-control response-content-disposition response-content-encoding " +
		"response-content-language response-content-type response-expires"

	readFields   = "if-match if-none-match if-modified-since if-unmodified-since if-range x-amz-checksum-mode"
	guardFields  = "if-match if-none-match "
	createFields = "x-amz-meta-* x-amz-checksum-algorithm x-amz-checksum-type "
	sourceFields = "x-amz-copy-source x-amz-copy-source-if-match x-amz-copy-source-if-none-match " +
		"x-amz-copy-source-if-modified-since x-amz-copy-source-if-unmodified-since "
)

func routes() [20]route {
	const read, write = identity.Read, identity.Write
	const get, head, put, post, del = http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPost, http.MethodDelete
	return [...]route{
		{get, onService, "", false, read, noBody, "prefix max-buckets continuation-token", "", store.listBuckets},

		{put, onBucket, "", false, write, withBody, "", "", store.createBucket},
		{del, onBucket, "", false, write, noBody, "", "", store.deleteBucket},
		{head, onBucket, "", false, read, noBody, "", "", store.headBucket},
		{get, onBucket, "location", false, read, noBody, "", "", store.locateBucket},
		{get, onBucket, "uploads", false, read, noBody, listParams + "max-uploads key-marker upload-id-marker", "", store.listUploads},
		{get, onBucket, "list-type", false, read, noBody, listParams + "max-keys start-after continuation-token fetch-owner", "", store.listObjectsV2},
		{get, onBucket, "", false, read, noBody, listParams + "max-keys marker", "", store.listObjects},
		{post, onBucket, "delete", false, write, withBody, "", "", store.deleteObjects},

		{post, onObject, "uploads", false, write, noBody, "", createFields, store.createUpload},
		// Some clients repeat the fields of the upload's start in its later calls.
		{put, onObject, "uploadId", true, write, noBody, "partNumber", createFields + sourceFields + "x-amz-copy-source-range", store.copyPart},
		{put, onObject, "uploadId", false, write, withBody, "partNumber", createFields, store.putPart},
		{post, onObject, "uploadId", false, write, withBody, "", guardFields + createFields + "x-amz-mp-object-size", store.completeUpload},
		{get, onObject, "uploadId", false, read, noBody, "max-parts part-number-marker", "", store.listParts},
		{del, onObject, "uploadId", false, write, noBody, "", "", store.abortUpload},

		{put, onObject, "", true, write, noBody, "", guardFields + createFields + sourceFields + "x-amz-metadata-directive", store.copyObject},
		{put, onObject, "", false, write, withBody, "", guardFields + createFields, store.putObject},
		{get, onObject, "tagging", false, read, noBody, "versionId", "", store.getTags},
		{get, onObject, "", false, read, noBody, readParams, readFields, store.getObject},
		{del, onObject, "", false, write, noBody, "versionId", "if-match", store.deleteObject},
	}
}

// findRoute refuses every parameter that the call does not know. Otherwise
// "PUT ?acl" would overwrite an object, and "DELETE ?policy" remove a bucket.
func findRoute(r *request) (route, error) {
	on, method := onObject, r.http.Method
	switch {
	case r.key == "" && r.bucket == "":
		on = onService
	case r.key == "":
		on = onBucket
	case method == http.MethodHead && !r.query.Has("uploadId") && !r.query.Has("tagging"):
		method = http.MethodGet
	}
	copies := r.header["X-Amz-Copy-Source"] != nil
	var found route
	for _, c := range routes() {
		if c.method == method && c.target == on && (copies || !c.copies) && (c.selector == "" || r.query.Has(c.selector)) {
			found = c
			break
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.query)) {
		// S3 leaves "x-" to its users, and x-amz- parameters count as header fields.
		if name != found.selector && !listed(found.params, name) && !strings.HasPrefix(strings.ToLower(name), "x-") {
			return found, unsupported("%s with ?%.80s here", r.http.Method, name)
		}
	}
	switch {
	case found.serve != nil:
		return found, checkVersion(r.query.Get("versionId"))
	case method == http.MethodPost && on == onBucket:
		return found, unsupported("uploads from HTML forms")
	}
	return found, s3err.GetAPIError(s3err.ErrMethodNotAllowed)
}

// checkVersion allows the id that S3 gives to objects without versions.
func checkVersion(id string) error {
	if id != "" && id != "null" {
		return unsupported("versions")
	}
	return nil
}

// checkHeader refuses every field that asks for something that would not happen.
func checkHeader(header http.Header, call route) error {
	for name, values := range header {
		field := strings.ToLower(name)
		if !strings.HasPrefix(field, "x-amz-") && !strings.HasPrefix(field, "if-") && field != "content-range" || listed(call.fields, field) {
			continue
		}
		if field == "x-amz-security-token" {
			return s3err.GetAPIError(s3err.ErrInvalidToken)
		}
		for _, value := range values {
			if !harmless(field, value) {
				return unsupported("%.80s: %.80q in this call", field, value)
			}
		}
	}
	return nil
}

// harmless reports whether a field concerns the transfer, or asks for what is so anyway.
func harmless(field, value string) bool {
	switch field {
	case "x-amz-date", "x-amz-content-sha256", "x-amz-decoded-content-length", "x-amz-trailer", "x-amz-sdk-checksum-algorithm",
		"x-amz-user-agent", "x-amz-api-version", "x-amz-te", "x-amz-request-payer", "x-amz-optional-object-attributes",
		"x-amz-tagging-directive", "x-amz-bypass-governance-retention":
		return true
	case "x-amz-acl":
		return listed("private bucket-owner-full-control", value) || value == ""
	case "x-amz-storage-class":
		return value == "STANDARD" || value == ""
	case "x-amz-object-ownership":
		return value == "BucketOwnerEnforced"
	case "x-amz-bucket-object-lock-enabled":
		return strings.EqualFold(value, "false")
	case "x-amz-expected-bucket-owner", "x-amz-source-expected-bucket-owner":
		return value == owner
	}
	_, isChecksum := checksum.Named(field)
	return isChecksum || value == ""
}

func listed(list, word string) bool {
	for entry := range strings.FieldsSeq(list) {
		if prefix, open := strings.CutSuffix(entry, "*"); entry == word || open && strings.HasPrefix(word, prefix) {
			return true
		}
	}
	return false
}
