package s3

import (
	"net/http"
	"strconv"

	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/versity/versitygw/s3api/utils"
	"github.com/versity/versitygw/s3err"
	"github.com/versity/versitygw/s3response"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/s3/checksum"
)

// upload is a multipart upload, with the checksums that its start asked for.
type upload struct {
	id        string
	algorithm checksum.Algorithm
	kind      checksum.Type
}

func uploadOf(u client.Upload) upload {
	return upload{u.ID, checksum.Algorithm(u.Headers[checksum.HeaderAlgorithm]), checksum.Type(u.Headers[checksum.HeaderType])}
}

func (s store) parts(r *request, after, limit int) (client.PartPage, error) {
	id := r.query.Get("uploadId")
	if id == "" {
		return client.PartPage{}, s3err.GetNoSuchUploadErr(id)
	}
	return s.cluster.Parts(r.ctx, r.name(), id, after, limit)
}

func (s store) upload(r *request) (upload, error) {
	page, err := s.parts(r, 0, 1)
	return uploadOf(page.Upload), err
}

func partNumber(r *request) (int, error) {
	text := r.query.Get("partNumber")
	number, err := strconv.Atoi(text)
	if err != nil || number < 1 || number > api.MaxParts {
		return 0, s3err.GetInvalidArgumentErr(s3err.InvalidArgPartNumber, text)
	}
	return number, nil
}

func (s store) createUpload(r *request) error {
	attrs, err := attributesFrom(r.header)
	if err != nil {
		return err
	}
	algorithm, kind, err := checksum.Scheme(r.header)
	if err != nil {
		return err
	}
	if algorithm != "" {
		attrs.Headers[checksum.HeaderAlgorithm], attrs.Headers[checksum.HeaderType] = string(algorithm), string(kind)
	}
	u, err := s.cluster.CreateUpload(r.ctx, r.name(), attrs)
	if err != nil {
		return err
	}
	if algorithm != "" {
		r.reply.Set(checksum.HeaderAlgorithm, string(algorithm))
		r.reply.Set(checksum.HeaderType, string(kind))
	}
	return send(r, s3response.InitiateMultipartUploadResult{Bucket: r.bucket, Key: r.key, UploadId: u.ID})
}

func (s store) putPart(r *request) error {
	number, err := partNumber(r)
	if err != nil {
		return err
	}
	up, err := s.upload(r)
	if err != nil {
		return err
	}
	body, err := r.openBody(up.algorithm)
	if err != nil {
		return err
	}
	if stated := body.Stated.Algorithm; up.algorithm != "" && stated != "" && stated != up.algorithm {
		return s3err.GetChecksumTypeMismatchErr(up.algorithm, stated)
	}
	tag := func() string { return partTag{body.MD5(), body.Checksum()}.String() }
	if _, err := s.cluster.PutPart(r.ctx, r.name(), up.id, number, body, client.PartOptions{ETag: tag}); err != nil {
		return err
	}
	setETag(r.reply, body.MD5())
	setChecksum(r.reply, body.Checksum())
	return r.done(http.StatusOK)
}

func (s store) listParts(r *request) error {
	limit, err := utils.ParseMaxLimiter(r.query.Get("max-parts"), utils.LimiterTypeMaxParts)
	if err != nil {
		return err
	}
	var after uint64
	if text := r.query.Get("part-number-marker"); text != "" {
		if after, err = strconv.ParseUint(text, 10, 31); err != nil {
			return s3err.GetInvalidArgMaxLimiter("part-number-marker", text)
		}
	}
	page, err := s.parts(r, int(after), int(limit))
	if err != nil {
		return err
	}
	if limit == 0 {
		page.Parts, page.More = nil, false
	}
	up := uploadOf(page.Upload)
	doc := s3response.ListPartsResult{
		Bucket: r.bucket, Key: r.key, UploadID: up.id, ChecksumAlgorithm: up.algorithm, ChecksumType: up.kind,
		Owner: s3response.Owner{ID: owner, DisplayName: owner}, Initiator: s3response.Initiator{ID: owner, DisplayName: owner},
		StorageClass: types.StorageClassStandard, PartNumberMarker: int(after), MaxParts: int(limit), IsTruncated: page.More,
	}
	for _, p := range page.Parts {
		tag, err := tagOf(p)
		if err != nil {
			return err
		}
		entry := s3response.Part{PartNumber: p.Number, LastModified: p.Modified, ETag: *quoted(tag.etag), Size: p.Size}
		checksum.Fill(&entry, tag.sum)
		doc.Parts, doc.NextPartNumberMarker = append(doc.Parts, entry), p.Number
	}
	return send(r, doc)
}

func (s store) abortUpload(r *request) error {
	up, err := s.upload(r)
	if err != nil {
		return err
	}
	if err := s.cluster.AbortUpload(r.ctx, r.name(), up.id); err != nil {
		return err
	}
	return r.done(http.StatusNoContent)
}
