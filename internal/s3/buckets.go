package s3

import (
	"net/http"
	"strings"

	"github.com/versity/versitygw/s3api/utils"
	"github.com/versity/versitygw/s3err"
	"github.com/versity/versitygw/s3response"

	"github.com/holdfast/holdfast/internal/identity"
)

// owner owns everything, as far as S3's documents are concerned.
const owner = "holdfast"

func (s store) listBuckets(r *request) error {
	limit, err := utils.ParseMaxLimiter(r.query.Get("max-buckets"), utils.LimiterTypeMaxBuckets)
	if err != nil {
		return err
	}
	after, err := parseCursor(r.query.Get("continuation-token"))
	if err != nil {
		return err
	}
	buckets, err := s.cluster.Buckets(r.ctx)
	if err != nil {
		return err
	}
	doc := s3response.ListAllMyBucketsResult{Owner: s3response.CanonicalUser{ID: owner, DisplayName: owner}, Prefix: r.query.Get("prefix")}
	page := &doc.Buckets.Bucket
	for _, b := range buckets {
		if b.Name <= after || !strings.HasPrefix(b.Name, doc.Prefix) || r.caller.allow(identity.Read, b.Name) != nil {
			continue
		}
		if len(*page) == int(limit) && r.query.Has("max-buckets") {
			doc.ContinuationToken = cursor((*page)[limit-1].Name)
			break
		}
		*page = append(*page, s3response.ListAllMyBucketsEntry{Name: b.Name, BucketRegion: r.signed.Region, CreationDate: b.Created})
	}
	return send(r, doc)
}

func (s store) createBucket(r *request) error {
	if !utils.IsValidBucketName(r.bucket) || strings.Contains(r.bucket, "..") {
		return s3err.GetBucketErr(s3err.ErrInvalidBucketName, r.bucket)
	}
	text, err := r.document(maxDocument)
	if err != nil {
		return err
	}
	if len(text) > 0 {
		// Any location will do, since a bucket is in every region.
		config, err := decode[s3response.CreateBucketConfiguration](text)
		if err != nil {
			return err
		}
		if len(config.TagSet) > 0 {
			return unsupported("tags")
		}
	}
	if err := s.cluster.CreateBucket(r.ctx, r.bucket); err != nil {
		return err
	}
	r.reply.Set("Location", "/"+r.bucket)
	return r.done(http.StatusOK)
}

func (s store) deleteBucket(r *request) error {
	if err := s.cluster.DeleteBucket(r.ctx, r.bucket); err != nil {
		return err
	}
	return r.done(http.StatusNoContent)
}

func (s store) headBucket(r *request) error {
	if _, err := s.cluster.Bucket(r.ctx, r.bucket); err != nil {
		return err
	}
	r.reply.Set("X-Amz-Bucket-Region", r.signed.Region)
	return r.done(http.StatusOK)
}

func (s store) locateBucket(r *request) error {
	if _, err := s.cluster.Bucket(r.ctx, r.bucket); err != nil {
		return err
	}
	var doc s3response.LocationConstraint
	if r.signed.Region != "us-east-1" { // which S3 writes as nothing
		doc.Value = &r.signed.Region
	}
	return send(r, doc)
}
