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

// place finds the upload and the number of a part that is to be stored.
func (s store) place(r *request) (upload, int, error) {
	number, err := partNumber(r)
	if err != nil {
		return upload{}, 0, err
	}
	page, err := s.cluster.Parts(r.ctx, r.name(), r.uploadID(), 0, 1)
	return uploadOf(page.Upload), number, err
}

func partNumber(r *request) (int, error) {
	text := r.query.Get("partNumber")
	number, err := strconv.Atoi(text)
	if err != nil || api.CheckPart(number) != nil {
		return 0, s3err.GetInvalidArgumentErr(s3err.InvalidArgPartNumber, text)
	}
	return number, nil
}

func (s store) createUpload(r *request) error {
	asked, err := termsFrom(r.header)
	if err != nil {
		return err
	}
	scheme := map[string]string{}
	if asked.algorithm != "" {
		scheme[checksum.HeaderAlgorithm], scheme[checksum.HeaderType] = string(asked.algorithm), string(asked.kind)
	}
	u, err := s.cluster.CreateUpload(r.ctx, r.name(), api.WithHeaders(asked.attrs, scheme))
	if err != nil {
		return err
	}
	for field, value := range scheme {
		r.reply.Set(field, value)
	}
	return send(r, s3response.InitiateMultipartUploadResult{Bucket: r.bucket, Key: r.key, UploadId: u.ID})
}

func (s store) putPart(r *request) error {
	up, number, err := s.place(r)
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
	page, err := s.cluster.Parts(r.ctx, r.name(), r.uploadID(), int(after), int(limit))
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
	if err := s.cluster.AbortUpload(r.ctx, r.name(), r.uploadID()); err != nil {
		return err
	}
	return r.done(http.StatusNoContent)
}
