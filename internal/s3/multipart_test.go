package s3

import (
	"crypto/md5"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/localtest"
)

func (s site) begin(key string, fields ...string) string {
	s.t.Helper()
	return s.do("POST ~/"+key+"?uploads", "", fields...).is(200).element("UploadId")
}

// part uploads one, and returns its entry for a manifest.
func (s site) part(key, id string, number int, content string, fields ...string) string {
	s.t.Helper()
	s.do(fmt.Sprintf("PUT ~/%s?uploadId=%s&partNumber=%d", key, id, number), content, fields...).is(200, "ETag: "+md5Tag(content))
	return entry(number, content)
}

func entry(number int, content string) string {
	return fmt.Sprintf("<Part><PartNumber>%d</PartNumber><ETag>%s</ETag></Part>", number, md5Tag(content))
}

func (s site) complete(key, id, entries string, fields ...string) reply {
	s.t.Helper()
	return s.do("POST ~/"+key+"?uploadId="+id, "<CompleteMultipartUpload>"+entries+"</CompleteMultipartUpload>", fields...)
}

func base64MD5(content string) string {
	sum := md5.Sum([]byte(content))
	return base64.StdEncoding.EncodeToString(sum[:])
}

func TestMultipart(t *testing.T) {
	s := newSite(t)
	s.put("a", "old")
	s.put("source", "0123456789")
	id, large := s.begin("a", "Content-Type: a/b", "X-Amz-Meta-K: v"), noise(5*mib)
	s.part("a", id, 2, "replaced")
	first, unused := s.part("a", id, 2, large), s.part("a", id, 5, "unused")

	// Another gateway takes over.
	check(t, s.gateway.Close())
	s = s.withGateway(Options{})
	copyLine, source := "PUT ~/a?partNumber=10000&uploadId="+id, "X-Amz-Copy-Source: "+s.bucket+"/source"
	equal(t, "the copy's ETag", s.do(copyLine, "", source, "X-Amz-Copy-Source-Range: bytes=2-4").is(200).element("ETag"), md5Tag("234"))
	for _, bad := range []string{"bytes=2-", "bytes=2-10", "2-4"} {
		s.do(copyLine, "", source, "X-Amz-Copy-Source-Range: "+bad).is(400, "InvalidArgument")
	}
	s.do("PUT ~/a?partNumber=2&uploadId="+id, "bad", "Content-MD5: "+base64MD5("good")).is(400, "BadDigest")
	page := must(s.minio(false).ListObjectParts(t.Context(), s.bucket, "a", id, 2, 1))
	equal(t, "the page of parts", fmt.Sprint(page.IsTruncated, page.NextPartNumberMarker, page.ObjectParts[0].Size), "true 5 6")

	last := entry(10000, "234")
	s.complete("a", id, last+first).is(400, "InvalidPartOrder")
	s.complete("a", id, first+first).is(400, "InvalidPartOrder")
	s.complete("a", id, entry(2, "replaced")).is(400, "InvalidPart")
	s.complete("a", id, entry(3, "")).is(400, "InvalidPart")
	s.complete("a", id, unused+last).is(400, "EntityTooSmall")
	s.complete("a", id, "").is(400, "MalformedXML")
	s.complete("a", id, first+last, "X-Amz-Mp-Object-Size: 1").is(400, "InvalidRequest")
	s.complete("a", id, first+last, "If-None-Match: *").is(412)
	s.complete("other", id, first+last).is(404, "NoSuchUpload")
	s.holds("a", "old")

	a, b := md5.Sum([]byte(large)), md5.Sum([]byte("234"))
	etag := fmt.Sprintf(`"%x-2"`, md5.Sum(append(a[:], b[:]...)))
	for range 2 { // as after a reply that was lost
		equal(t, "ETag", s.complete("a", id, first+last).is(200).element("ETag"), etag)
	}
	s.complete("a", id, first).is(404, "NoSuchUpload")
	s.holds("a", large+"234")
	s.do("HEAD ~/a", "").is(200, "ETag: "+etag, "Content-Type: a/b", "X-Amz-Meta-K: v")
	s.do("PUT ~/b", "", "X-Amz-Copy-Source: "+s.bucket+"/a", "X-Amz-Metadata-Directive: REPLACE").is(200)
	s.do("GET ~/b?partNumber=2", "").is(206, "X-Amz-Mp-Parts-Count: 2").says("234")
	stripes := must(link.Call(t.Context(), s.cluster.Conn(), api.Inspect, api.Name{Name: s.bucket + "/a"})).Stripes
	equal(t, "the stripes, one to a part", fmt.Sprint(len(stripes), stripes[0].Size), fmt.Sprint(2, len(large)))
}

func TestAbort(t *testing.T) {
	s := newSite(t)
	id := s.begin("a")
	only := s.part("a", id, 1, "")
	for _, number := range []string{"0", "10001", "x", ""} {
		s.do("PUT ~/a?uploadId="+id+"&partNumber="+number, "").is(400, "InvalidArgument")
	}
	s.do("DELETE ~/a?uploadId="+id, "").is(204)
	for _, gone := range []string{id, "", "made-up"} {
		s.do("PUT ~/a?partNumber=1&uploadId="+gone, "x").is(404, "NoSuchUpload")
		s.do("GET ~/a?uploadId="+gone, "").is(404, "NoSuchUpload")
		s.do("DELETE ~/a?uploadId="+gone, "").is(404, "NoSuchUpload")
		s.complete("a", gone, only).is(404, "NoSuchUpload")
	}
	s.do("HEAD ~/a", "").is(404)

	// A native object has neither an ETag nor an upload, and must not pass for a completed one.
	s.put("a", "native")
	s.complete("a", "", "<Part><PartNumber>1</PartNumber><ETag>no MD5</ETag></Part>").is(404, "NoSuchUpload")
}

func TestMultipartChecksums(t *testing.T) {
	s := newSite(t)
	large, encode := noise(5*mib), base64.StdEncoding.EncodeToString
	a, b := sha512.Sum512([]byte(large)), sha512.Sum512([]byte("end"))
	both := sha512.Sum512(append(a[:], b[:]...))
	for algorithm, want := range map[string]string{
		"SHA512":    encode(both[:]) + "-2",
		"CRC64NVME": minio.ChecksumCRC64NVME.ChecksumBytes([]byte(large + "end")).Encoded(),
	} {
		id, field := s.begin("a", "X-Amz-Checksum-Algorithm: "+algorithm), "X-Amz-Checksum-"+algorithm+": "
		entries := s.part("a", id, 1, large) + s.part("a", id, 2, "end")
		s.do("PUT ~/a?partNumber=1&uploadId="+id, "", "X-Amz-Checksum-Crc32: AAAAAA==").is(400, "InvalidRequest")
		ofFirst := s.do("GET ~/a?uploadId="+id, "").element("Checksum" + algorithm)
		stated := fmt.Sprintf("<Checksum%s>%s</Checksum%[1]s></Part>", algorithm, ofFirst)
		s.complete("a", id, strings.ReplaceAll(entries, "</Part>", stated)).is(400, "InvalidPart")
		s.complete("a", id, entries, field+ofFirst).is(400, "BadDigest")
		equal(t, algorithm, s.complete("a", id, strings.Replace(entries, "</Part>", stated, 1), field+want).is(200).element("Checksum"+algorithm), want)
		s.do("HEAD ~/a", "", "X-Amz-Checksum-Mode: ENABLED").is(200, field+want)
	}
	s.do("POST ~/a?uploads", "", "X-Amz-Checksum-Algorithm: SHA1", "X-Amz-Checksum-Type: FULL_OBJECT").is(400, "InvalidRequest")
}

func TestMinioMultipart(t *testing.T) {
	s := newSite(t)
	content := noise(5*mib + 100)
	for _, trailers := range []bool{false, true} {
		for _, size := range []int64{int64(len(content)), -1} {
			key := fmt.Sprint(trailers, size)
			must(s.minio(trailers).Client.PutObject(t.Context(), s.bucket, key, strings.NewReader(content), size, minio.PutObjectOptions{PartSize: 5 * mib, UserMetadata: map[string]string{"k": "v"}}))
			s.holds(key, content)
		}
	}
}

func TestAbandonedUploadExpires(t *testing.T) {
	t.Parallel()
	s := siteOn(t, localtest.Start(t, local.Options{Coordinators: 1, Nodes: 6, Set: []string{"reclaim.uploads=200ms", "reclaim.every=200ms"}}), Options{})
	id := s.begin("a")
	eventually(t, "the upload is gone", func() bool { return s.do("GET ~/a?uploadId="+id, "").code() == "NoSuchUpload" })
}
