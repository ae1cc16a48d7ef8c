package s3

import (
	"errors"
	"net/url"
	"strconv"
	"strings"

	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/versity/versitygw/backend"
	"github.com/versity/versitygw/s3err"
	"github.com/versity/versitygw/s3response"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/s3/checksum"
)

// headerUpload keeps the id of the upload that made an object.
const headerUpload = "holdfast-upload"

func (s store) completeUpload(r *request) error {
	body, err := r.signed.Manifest(r.wire)
	if err != nil {
		return err
	}
	text, err := readAll(body, maxDocument)
	if err != nil {
		return err
	}
	listed, err := parseManifest(text)
	if err != nil {
		return err
	}
	// Parts of a native upload have no MD5, and then the object has no ETag of its own.
	etag, _ := backend.ComputeMultipartETagFromPartETags(listed)
	etag = strings.Trim(etag, `"`)

	o, err := s.join(r, listed, etag)
	if errors.Is(err, client.ErrNoUpload) {
		// A client that lost the reply asks again, and must hear the same.
		if done, statErr := s.cluster.Stat(r.ctx, r.name()); statErr == nil && done.ETag == etag && done.Headers[headerUpload] == r.uploadID() {
			o, err = done, nil
		} else if errors.Is(statErr, client.ErrUnavailable) || errors.Is(statErr, client.ErrSlowDown) {
			err = statErr
		}
	}
	if err != nil {
		return err
	}
	sum := checksumOf(o)
	location := url.URL{Scheme: "http", Host: r.http.Host, Path: r.http.URL.Path}
	if r.http.TLS != nil {
		location.Scheme = "https"
	}
	doc := s3response.CompleteMultipartUploadResult{
		Location: new(location.String()), Bucket: &r.bucket, Key: &r.key, ETag: quoted(etagOf(o)), ChecksumType: new(sum.Type()),
	}
	checksum.Fill(&doc, sum)
	return send(r, doc)
}

// parseManifest returns one or more parts, in order, each with a number and an ETag.
func parseManifest(text []byte) ([]types.CompletedPart, error) {
	doc, err := decode[s3response.CompleteMultipartUploadRequestBody](text)
	if err != nil || len(doc.Parts) == 0 {
		return nil, s3err.GetAPIError(s3err.ErrMalformedXML)
	}
	for i, p := range doc.Parts {
		switch {
		case p.PartNumber == nil || p.ETag == nil:
			return nil, s3err.GetAPIError(s3err.ErrMalformedXML)
		case api.CheckPart(int(*p.PartNumber)) != nil:
			return nil, s3err.GetInvalidArgumentErr(s3err.InvalidArgPartNumber, strconv.Itoa(int(*p.PartNumber)))
		case i > 0 && *p.PartNumber <= *doc.Parts[i-1].PartNumber:
			return nil, s3err.GetAPIError(s3err.ErrInvalidPartOrder)
		}
		*p.ETag = strings.Trim(strings.TrimSpace(*p.ETag), `"`)
	}
	return doc.Parts, nil
}

// join checks the listed parts against the stored ones, and makes the object.
func (s store) join(r *request, listed []types.CompletedPart, etag string) (o client.Object, err error) {
	g, err := guardFrom(r.header)
	if err != nil {
		return o, err
	}
	var up upload
	stored := map[int32]client.Part{}
	for after, more := 0, true; more; {
		page, err := s.cluster.Parts(r.ctx, r.name(), r.uploadID(), after, api.MaxPage)
		if err != nil {
			return o, err
		}
		for _, p := range page.Parts {
			stored[int32(p.Number)], after = p, p.Number
		}
		up, more = uploadOf(page.Upload), page.More
	}
	parts, tags, err := pick(up, listed, stored)
	if err != nil {
		return o, err
	}
	sum, err := checkWhole(r, up, parts, tags)
	if err != nil {
		return o, err
	}
	opts := client.CompleteOptions{ETag: etag, Headers: storedChecksum(sum)}
	opts.Headers[headerUpload], opts.Headers[headerPartSizes] = up.id, formatSizes(parts)
	err = s.guarded(r.ctx, r.name(), g, maxTries, func(cond client.Condition) (err error) {
		opts.If = cond
		o, err = s.cluster.CompleteUpload(r.ctx, r.name(), up.id, parts, opts)
		return err
	})
	o.Headers = opts.Headers // the reply has no attributes
	return o, err
}

// pick finds the listed parts among the stored ones, and holds them to S3's rules.
func pick(up upload, listed []types.CompletedPart, stored map[int32]client.Part) (parts []client.Part, tags []partTag, err error) {
	for _, want := range listed {
		part, ok := stored[*want.PartNumber]
		tag, err := tagOf(part)
		if err != nil {
			return nil, nil, err
		}
		for _, sum := range checksum.Stated(want) {
			ok = ok && (sum == tag.sum || sum == checksum.CRC32C(part.CRC32C))
		}
		if !ok || tag.etag != *want.ETag {
			return nil, nil, s3err.GetInvalidPartErr(up.id, *want.PartNumber, *want.ETag)
		}
		parts, tags = append(parts, part), append(tags, tag)
	}
	for _, part := range parts[:len(parts)-1] {
		if part.Size < backend.MinPartSize {
			return nil, nil, s3err.GetEntityTooSmallErr(part.Size, backend.MinPartSize)
		}
	}
	return parts, tags, nil
}

// checkWhole holds the parts to what the request says of the whole object, and
// returns its checksum, if the upload or the request names an algorithm.
func checkWhole(r *request, up upload, parts []client.Part, tags []partTag) (sum checksum.Sum, err error) {
	var size int64
	for _, p := range parts {
		size += p.Size
	}
	if text := r.header.Get("X-Amz-Mp-Object-Size"); text != "" {
		if stated, err := strconv.ParseInt(text, 10, 64); err != nil {
			return sum, s3err.GetInvalidMpObjectSizeErr(text)
		} else if stated != size {
			return sum, s3err.GetIncorrectMpObjectSizeErr(size, stated)
		}
	}

	stated, err := checksum.FromHeader(r.header)
	if err != nil {
		return sum, err
	}
	kind := checksum.Type(strings.ToUpper(r.header.Get(checksum.HeaderType)))
	switch {
	case up.algorithm == "" && stated.Algorithm == "":
		return sum, nil
	case up.algorithm == "":
		up.algorithm, up.kind = stated.Algorithm, checksum.Composite
		if kind != checksum.Composite && stated.Type() == checksum.FullObject && checksum.Combines(stated.Algorithm) {
			up.kind = checksum.FullObject
		}
	case stated.Algorithm != "" && stated.Algorithm != up.algorithm:
		return sum, s3err.GetChecksumTypeMismatchErr(up.algorithm, stated.Algorithm)
	case kind != "" && kind != up.kind:
		return sum, s3err.GetChecksumTypeMismatchOnMpErr(up.kind)
	}

	sums := make([]checksum.Part, len(parts))
	for i, p := range parts {
		own := tags[i].sum
		if own.Algorithm != up.algorithm {
			own = checksum.CRC32C(p.CRC32C)
		}
		if own.Algorithm != up.algorithm {
			return sum, invalid("Part %d has no %s checksum; name the algorithm when the upload is created.", p.Number, up.algorithm)
		}
		sums[i] = checksum.Part{Value: own.Value, Size: p.Size}
	}
	if sum, err = checksum.Join(up.algorithm, up.kind, sums); err != nil {
		return sum, err
	}
	if bare, _, _ := strings.Cut(sum.Value, "-"); stated.Value != "" && stated.Value != sum.Value && stated.Value != bare {
		return sum, s3err.GetChecksumBadDigestErr(up.algorithm)
	}
	return sum, nil
}
