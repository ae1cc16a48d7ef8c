package s3

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/signer"
)

type closingHash struct{ hash.Hash }

func (closingHash) Close() {}

// encode makes a put in one of the ways that a body can travel, and returns
// its bytes on the wire apart.
func (s site) encode(way, key, content string) (*http.Request, []byte) {
	req := s.request("PUT", "~/"+key, []byte(content))
	crc := minio.ChecksumCRC32.ChecksumBytes([]byte(content)).Encoded()
	trailer := http.Header{"x-amz-checksum-crc32": {crc}}
	if way != "sha256" {
		req.Header.Set("X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD")
	}
	switch way {
	case "md5":
		req.Header.Set("Content-MD5", base64MD5(content))
	case "crc32":
		req.Header.Set("X-Amz-Checksum-Crc32", crc)
	case "signed trailer":
		req.Trailer = trailer
	}
	switch way {
	case "signed chunks", "signed trailer":
		req = signer.StreamingSignV4(req, s.key.AccessKey, s.key.SecretKey, "", "us-east-1", int64(len(content)), time.Now().UTC(), closingHash{sha256.New()})
	case "unsigned trailer":
		req.Header.Set("X-Amz-Content-Sha256", "STREAMING-UNSIGNED-PAYLOAD-TRAILER")
		req = signer.SignV4Trailer(*req, s.key.AccessKey, s.key.SecretKey, "", "us-east-1", trailer)
	default:
		req = s.sign(req)
	}
	return req, must(io.ReadAll(req.Body))
}

// sendBytes states a length, sends wire, and hangs up its own side if that is less.
func (s site) sendBytes(req *http.Request, length int, wire []byte) reply {
	conn := must(net.Dial("tcp", s.address())).(*net.TCPConn)
	defer conn.Close()
	var text bytes.Buffer
	fmt.Fprintf(&text, "PUT %s HTTP/1.1\r\nHost: %s\r\n", req.URL.RequestURI(), s.address())
	if length >= 0 {
		fmt.Fprintf(&text, "Content-Length: %d\r\n", length)
	}
	check(s.t, req.Header.Write(&text))
	must(conn.Write(append(append(text.Bytes(), "\r\n"...), wire...)))
	if len(wire) < length {
		check(s.t, conn.CloseWrite())
	}
	resp, err := http.ReadResponse(bufio.NewReader(conn), req)
	check(s.t, err)
	defer resp.Body.Close()
	return reply{s.t, req.URL.Path, resp.StatusCode, resp.Header, string(must(io.ReadAll(resp.Body)))}
}

func TestBadBodyLeavesTheOldObject(t *testing.T) {
	s := newSite(t)
	for way, code := range map[string]string{
		"unsigned": "", "sha256": "XAmzContentSHA256Mismatch", "md5": "BadDigest", "crc32": "BadDigest",
		"signed chunks": "SignatureDoesNotMatch", "signed trailer": "SignatureDoesNotMatch", "unsigned trailer": "BadDigest",
	} {
		for _, size := range []int{5000, maxHeld + 200_000} {
			t.Log(way, size)
			content := noise(size)
			s.put("a", "old")
			req, wire := s.encode(way, "a", content)
			for _, sent := range []int{len(wire) - 1000, len(wire) - 1} {
				s.sendBytes(req, len(wire), wire[:sent]).is(400, "IncompleteBody")
			}
			if code != "" {
				wire[len(wire)-1000] ^= 1
				equal(t, "the code for a flipped bit", s.sendBytes(req, len(wire), wire).code(), code)
				wire[len(wire)-1000] ^= 1
			}
			s.holds("a", "old")
			s.sendBytes(req, len(wire), wire).is(200, "ETag: "+md5Tag(content))
			s.holds("a", content)
		}
	}
}

// A conditional put keeps its body, and so reads it by another path.
func TestBadConditionalBodyStoresNothing(t *testing.T) {
	s := newSite(t)
	s.do("PUT ~/a", "bad", "If-None-Match: *", "Content-MD5: "+base64MD5("good")).is(400, "BadDigest")
	req := s.sign(s.request("PUT", "~/a", nil, "If-None-Match: *", "X-Amz-Content-Sha256: UNSIGNED-PAYLOAD"))
	s.sendBytes(req, 10, []byte("short")).is(400, "IncompleteBody")
	s.do("HEAD ~/a", "").is(404)
}

func TestBadFraming(t *testing.T) {
	s := newSite(t)
	s.put("a", "old")
	req, wire := s.encode("signed chunks", "a", "content")
	// Without the final chunk, nothing would check the signature of the one before.
	unfinished := bytes.Replace(wire[:bytes.Index(wire, []byte("\r\n0;"))], []byte("content"), []byte("altered"), 1)
	negative := append([]byte("-"), wire...)
	for _, bad := range [][]byte{unfinished, negative, []byte("content"), nil} {
		s.sendBytes(req, len(bad), bad).is(400, "IncompleteBody")
	}

	unsigned := []string{"X-Amz-Content-Sha256: STREAMING-UNSIGNED-PAYLOAD-TRAILER", "X-Amz-Trailer: x-amz-checksum-crc32", "X-Amz-Decoded-Content-Length: 1"}
	s.do("PUT ~/a", "1\r\nx\r\n0\r\n\r\n", unsigned...).is(400, "MalformedTrailerError")
	s.do("PUT ~/a", "2\r\nxx\r\n0\r\n\r\n", unsigned...).is(400, "IncompleteBody")
	s.do("PUT ~/a", "x", unsigned[1]).is(400, "InvalidRequest")
	s.do("PUT ~/a", "x", "X-Amz-Content-Sha256: STREAMING-AWS4-ECDSA-P256-SHA256-PAYLOAD", unsigned[2]).is(501)
	s.do("PUT ~/a", "x", "Content-MD5: short").is(400, "InvalidDigest")
	s.do("PUT ~/a", "x", "X-Amz-Checksum-Sha1: AAAAAA==").is(400, "InvalidRequest")
	s.do("PUT ~/a", "x", "X-Amz-Checksum-Crc32: AAAAAA==", "X-Amz-Checksum-Crc32c: AAAAAA==").is(400, "InvalidRequest")

	req, _ = s.encode("unsigned", "a", "")
	s.sendBytes(req, -1, nil).is(411, "MissingContentLength")
	s.sendBytes(req, 5<<30+1, nil).is(400, "EntityTooLarge")
	s.holds("a", "old")
}

func TestEmptyBodyIsInvited(t *testing.T) {
	s, invited := newSite(t), false
	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{Got100Continue: func() { invited = true }})
	s.send(s.sign(s.request("PUT", "~/a", nil, "Expect: 100-continue")).WithContext(ctx)).is(200)
	equal(t, "the invitation", invited, true)
}

func TestMinioTrailers(t *testing.T) {
	for name, opts := range map[string]Options{"signed": {}, "unsigned": withTLS(t)} {
		t.Run(name, func(t *testing.T) {
			s := newSiteWith(t, opts)
			m, content := s.minio(true), noise(100_000)
			for _, kind := range []minio.ChecksumType{minio.ChecksumCRC32, minio.ChecksumCRC32C, minio.ChecksumCRC64NVME, minio.ChecksumSHA1, minio.ChecksumSHA256} {
				must(m.Client.PutObject(t.Context(), s.bucket, "a", strings.NewReader(content), int64(len(content)), minio.PutObjectOptions{Checksum: kind}))
				s.do("GET ~/a", "", "X-Amz-Checksum-Mode: ENABLED").is(200, kind.Key()+": "+kind.ChecksumBytes([]byte(content)).Encoded(), "Content-Encoding: ").says(content)
				s.do("GET ~/a", "", "X-Amz-Checksum-Mode: ENABLED", "Range: bytes=0-1").is(206, kind.Key()+": ")
			}
		})
	}
}

// Over TLS, Amazon's SDK sends a trailing checksum by default, and checks the
// one that comes back.
func TestAmazonSDK(t *testing.T) {
	s := newSiteWith(t, withTLS(t))
	ctx, content := t.Context(), noise(2*mib)
	amazon := sdk.New(sdk.Options{
		BaseEndpoint: new(s.gateway.URL()), Region: "us-east-1", UsePathStyle: true, HTTPClient: s.http, RetryMaxAttempts: 1,
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported, ResponseChecksumValidation: aws.ResponseChecksumValidationWhenSupported,
		Credentials: aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) {
			return aws.Credentials{AccessKeyID: s.key.AccessKey, SecretAccessKey: s.key.SecretKey}, nil
		}),
	})
	put := must(amazon.PutObject(ctx, &sdk.PutObjectInput{Bucket: &s.bucket, Key: new("a"), Body: strings.NewReader(content), ContentEncoding: new("br")}))
	s.put("native", content)
	for _, key := range []string{"a", "native"} {
		got := must(amazon.GetObject(ctx, &sdk.GetObjectInput{Bucket: &s.bucket, Key: &key}))
		equal(t, "the content's sameness", string(must(io.ReadAll(got.Body))) == content, true)
		got.Body.Close()
		if key == "a" {
			equal(t, "checksum and coding", *got.ChecksumCRC32+*got.ContentEncoding, *put.ChecksumCRC32+"br")
		} else {
			equal(t, "checksum", *got.ChecksumCRC32C, minio.ChecksumCRC32C.ChecksumBytes([]byte(content)).Encoded())
		}
	}
	deleted := must(amazon.DeleteObjects(ctx, &sdk.DeleteObjectsInput{Bucket: &s.bucket, Delete: &types.Delete{Objects: []types.ObjectIdentifier{{Key: new("a")}}}}))
	equal(t, "deleted", len(deleted.Deleted), 1)
	equal(t, "listed", *must(amazon.ListObjectsV2(ctx, &sdk.ListObjectsV2Input{Bucket: &s.bucket})).Contents[0].Key, "native")
}
