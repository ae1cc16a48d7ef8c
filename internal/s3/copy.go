package s3

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"io"
	"maps"
	"net/url"
	"strings"

	"github.com/versity/versitygw/backend"
	"github.com/versity/versitygw/s3err"
	"github.com/versity/versitygw/s3response"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/s3/checksum"
	"github.com/holdfast/holdfast/internal/s3/signed"
)

const sourcePrefix = "X-Amz-Copy-Source-"

// parseSource gives the name of the object in an x-amz-copy-source.
func parseSource(field string) (string, error) {
	// A '?' that belongs to the key is still escaped here.
	escaped, version, _ := strings.Cut(field, "?versionId=")
	if err := checkVersion(version); err != nil {
		return "", err
	}
	name, err := url.QueryUnescape(escaped)
	if err != nil {
		return "", s3err.GetInvalidArgumentErr(s3err.InvalidArgCopySourceEncoding, field)
	}
	if name = strings.TrimPrefix(name, "/"); api.CheckName(name) != nil {
		return "", s3err.GetInvalidArgumentErr(s3err.InvalidArgCopySourceBucket, field)
	}
	return name, nil
}

// source finds the object to copy, if the caller may read it and its conditions hold.
func (s store) source(r *request) (o client.Object, err error) {
	name, err := parseSource(r.header.Get("X-Amz-Copy-Source"))
	if err != nil {
		return o, err
	}
	if err := r.caller.allow(identity.Read, api.BucketOf(name)); err != nil {
		return o, err
	}
	if o, err = s.cluster.Stat(r.ctx, name); err != nil {
		return o, err
	}
	notModified, err := judgeRead(r.header, sourcePrefix, o)
	if notModified {
		err = s3err.GetAPIError(s3err.ErrPreconditionFailed)
	}
	return o, err
}

func (s store) copyObject(r *request) error {
	asked, err := termsFrom(r.header)
	if err != nil {
		return err
	}
	var replacement *client.Attributes
	switch directive := r.header.Get("X-Amz-Metadata-Directive"); directive {
	case "", "COPY":
	case "REPLACE":
		replacement = &asked.attrs
	default:
		return s3err.GetInvalidArgumentErr(s3err.InvalidArgMetadataDirective, directive)
	}

	var copied client.Object
	err = s.guarded(r.ctx, r.name(), asked.guard, maxTries, func(cond client.Condition) error {
		from, err := s.source(r)
		if err != nil {
			return err
		}
		if from.Name == r.name() && replacement == nil && asked.algorithm == "" && r.header.Get("X-Amz-Storage-Class") == "" {
			return s3err.GetAPIError(s3err.ErrInvalidCopyDest)
		}
		attrs, err := s.copyAttributes(r.ctx, from, replacement, asked.algorithm)
		if err != nil {
			return err
		}
		copied, err = s.cluster.Copy(r.ctx, from.Name, r.name(), client.CopyOptions{Revision: from.Revision, If: cond, Attributes: &attrs, ExistingBucket: true})
		return err
	})
	if err != nil {
		return err
	}
	sum := checksumOf(copied)
	doc := s3response.CopyObjectResult{ETag: quoted(etagOf(copied)), LastModified: &copied.Modified, ChecksumType: sum.Type()}
	checksum.Fill(&doc, sum)
	return send(r, doc)
}

// copyAttributes keeps what describes the bytes even if the rest is replaced.
// A checksum by a new algorithm costs one read of the source.
func (s store) copyAttributes(ctx context.Context, from client.Object, replacement *client.Attributes, algorithm checksum.Algorithm) (client.Attributes, error) {
	attrs, headers := from.Attributes, map[string]string{}
	if replacement != nil {
		attrs = *replacement
	}
	maps.Copy(headers, attrs.Headers)
	attrs.Headers = headers
	delete(headers, headerUpload)
	if sizes, ok := from.Headers[headerPartSizes]; ok {
		headers[headerPartSizes] = sizes
	}

	sum := checksumOf(from)
	delete(headers, sum.Header())
	if algorithm != "" && (algorithm != sum.Algorithm || sum.Type() == checksum.Composite) {
		reader, err := s.cluster.Get(ctx, from.Name, client.GetOptions{Revision: from.Revision})
		if err != nil {
			return attrs, err
		}
		defer reader.Close()
		summed, err := checksum.NewReader(reader, checksum.Sum{Algorithm: algorithm})
		if err != nil {
			return attrs, err
		}
		if _, err := io.Copy(io.Discard, summed); err != nil {
			return attrs, err
		}
		sum = checksum.Sum{Algorithm: algorithm, Value: summed.Sum()}
	}
	if sum != checksum.CRC32C(from.CRC32C) {
		headers[sum.Header()] = sum.Value
	}
	return attrs, nil
}

// copyPart reads and stores the bytes, since a part needs their MD5.
func (s store) copyPart(r *request) error {
	up, number, err := s.place(r)
	if err != nil {
		return err
	}
	from, err := s.source(r)
	if err != nil {
		return err
	}
	asked := r.header.Get(sourcePrefix + "Range")
	if strings.HasSuffix(asked, "-") {
		return s3err.GetInvalidArgumentErr(s3err.InvalidArgCopySourceRange, asked)
	}
	offset, length, err := backend.ParseCopySourceRange(from.Size, asked)
	if err != nil {
		return err
	}
	if length > signed.MaxBody {
		return s3err.GetCopySourceObjectTooLargeErr(signed.MaxBody)
	}
	reader, err := s.cluster.Get(r.ctx, from.Name, client.GetOptions{Offset: offset, Length: length, Revision: from.Revision})
	if err != nil {
		return err
	}
	defer reader.Close()
	digest := md5.New()
	summed, err := checksum.NewReader(io.TeeReader(reader, digest), checksum.Sum{Algorithm: up.algorithm})
	if err != nil {
		return err
	}
	tag := func() partTag {
		return partTag{hex.EncodeToString(digest.Sum(nil)), checksum.Sum{Algorithm: up.algorithm, Value: summed.Sum()}}
	}
	part, err := s.cluster.PutPart(r.ctx, r.name(), up.id, number, summed, client.PartOptions{ETag: func() string { return tag().String() }})
	if err != nil {
		return err
	}
	doc := s3response.CopyPartResult{LastModified: part.Modified, ETag: quoted(tag().etag)}
	checksum.Fill(&doc, tag().sum)
	return send(r, doc)
}
