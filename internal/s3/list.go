package s3

import (
	"cmp"
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/versity/versitygw/s3api/utils"
	"github.com/versity/versitygw/s3response"

	"github.com/holdfast/holdfast/client"
)

// A cursor, S3's continuation token, is this format and then the key to go on after.
const cursorFormat = "1"

func cursor(after string) string {
	return cursorFormat + base64.RawURLEncoding.EncodeToString([]byte(after))
}

func parseCursor(text string) (string, error) {
	encoded, ok := strings.CutPrefix(text, cursorFormat)
	after, err := base64.RawURLEncoding.DecodeString(encoded)
	if text != "" && (!ok || err != nil || !utf8.Valid(after)) {
		return "", invalid("The continuation token is not one that this gateway gives.")
	}
	return string(after), nil
}

// listing is what the lists of objects and of uploads have in common.
type listing struct {
	client.ListOptions
	*spelling
}

func listingFrom(r *request, limitName utils.LimiterType, after string) (listing, error) {
	limit, err := utils.ParseMaxLimiter(r.query.Get(string(limitName)), limitName)
	if err != nil {
		return listing{}, err
	}
	spell, err := spellingFrom(r.query)
	return listing{client.ListOptions{Prefix: r.query.Get("prefix"), Delimiter: r.query.Get("delimiter"), After: after, Limit: int(limit)}, spell}, err
}

func (s store) page(r *request, l listing) (client.Page, error) {
	if l.Limit == 0 { // which would mean a full page to the catalog
		_, err := s.cluster.Bucket(r.ctx, r.bucket)
		return client.Page{}, err
	}
	return s.cluster.List(r.ctx, r.bucket, l.ListOptions)
}

func (l listing) entries(page client.Page, withOwner bool) (objects []s3response.Object, prefixes []types.CommonPrefix) {
	for _, o := range page.Objects {
		entry := s3response.Object{Key: l.text(keyOf(o.Name)), ETag: quoted(etagOf(o)), Size: &o.Size, LastModified: &o.Modified, StorageClass: types.ObjectStorageClassStandard}
		if withOwner {
			entry.Owner = &types.Owner{ID: new(owner), DisplayName: new(owner)}
		}
		objects = append(objects, entry)
	}
	for _, prefix := range page.Prefixes {
		prefixes = append(prefixes, types.CommonPrefix{Prefix: l.text(prefix)})
	}
	return objects, prefixes
}

func keyOf(name string) string {
	_, key, _ := strings.Cut(name, "/")
	return key
}

func (s store) listObjects(r *request) error {
	l, err := listingFrom(r, utils.LimiterTypeMaxKeys, r.query.Get("marker"))
	if err != nil {
		return err
	}
	page, err := s.page(r, l)
	if err != nil {
		return err
	}
	doc := s3response.ListObjectsResult{
		Name: &r.bucket, Prefix: l.text(l.Prefix), Delimiter: l.optional(l.Delimiter), Marker: l.text(l.After),
		MaxKeys: new(int32(l.Limit)), IsTruncated: new(page.Next != ""), EncodingType: l.encoding,
	}
	if l.Delimiter != "" { // otherwise the last key serves
		doc.NextMarker = l.optional(page.Next)
	}
	doc.Contents, doc.CommonPrefixes = l.entries(page, true)
	return sendSpelled(r, l.spelling, doc)
}

func (s store) listObjectsV2(r *request) error {
	if kind := r.query.Get("list-type"); kind != "2" {
		return invalid("list-type is %.20q; expected 2.", kind)
	}
	resume, start := r.query.Get("continuation-token"), r.query.Get("start-after")
	after, err := parseCursor(resume)
	if err != nil {
		return err
	}
	l, err := listingFrom(r, utils.LimiterTypeMaxKeys, cmp.Or(after, start))
	if err != nil {
		return err
	}
	page, err := s.page(r, l)
	if err != nil {
		return err
	}
	doc := s3response.ListObjectsV2Result{
		Name: &r.bucket, Prefix: l.text(l.Prefix), Delimiter: l.optional(l.Delimiter), StartAfter: l.optional(start),
		MaxKeys: new(int32(l.Limit)), IsTruncated: new(page.Next != ""), EncodingType: l.encoding,
		KeyCount: new(int32(len(page.Objects) + len(page.Prefixes))),
	}
	if r.query.Has("continuation-token") {
		doc.ContinuationToken = &resume
	}
	if page.Next != "" {
		doc.NextContinuationToken = new(cursor(page.Next))
	}
	doc.Contents, doc.CommonPrefixes = l.entries(page, strings.EqualFold(r.query.Get("fetch-owner"), "true"))
	return sendSpelled(r, l.spelling, doc)
}

func (s store) listUploads(r *request) error {
	l, err := listingFrom(r, utils.LimiterTypeMaxUploads, r.query.Get("key-marker"))
	if err != nil {
		return err
	}
	if l.After != "" {
		l.AfterUpload = r.query.Get("upload-id-marker")
	}
	page, err := s.cluster.Uploads(r.ctx, r.bucket, l.ListOptions)
	if err != nil {
		return err
	}
	if l.Limit == 0 {
		page = client.UploadPage{}
	}
	doc := s3response.ListMultipartUploadsResult{
		Bucket: r.bucket, Prefix: *l.text(l.Prefix), Delimiter: *l.text(l.Delimiter), EncodingType: string(l.encoding),
		KeyMarker: *l.text(l.After), UploadIDMarker: l.AfterUpload, NextKeyMarker: *l.text(page.Next), NextUploadIDMarker: page.NextUpload,
		MaxUploads: l.Limit, IsTruncated: page.Next != "",
	}
	for _, u := range page.Uploads {
		doc.Uploads = append(doc.Uploads, s3response.Upload{
			Key: *l.text(keyOf(u.Name)), UploadID: u.ID, Initiated: u.Created, StorageClass: types.StorageClassStandard,
			Owner: s3response.Owner{ID: owner, DisplayName: owner}, Initiator: s3response.Initiator{ID: owner, DisplayName: owner},
		})
	}
	for _, prefix := range page.Prefixes {
		doc.CommonPrefixes = append(doc.CommonPrefixes, s3response.CommonPrefix{Prefix: *l.text(prefix)})
	}
	return sendSpelled(r, l.spelling, doc)
}
