package s3

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/holdfast/holdfast/client"
)

func TestBuckets(t *testing.T) {
	s := newSite(t)
	m, ctx, name := s.minio(false), t.Context(), s.bucket+"-2"
	check(t, m.MakeBucket(ctx, name, minio.MakeBucketOptions{Region: "eu-west-1"}))
	equal(t, "existence", must(m.BucketExists(ctx, name)), true)
	equal(t, "location", must(s.minio(false).GetBucketLocation(ctx, name)), "us-east-1")
	s.do("PUT /"+name, "").is(409, "BucketAlreadyOwnedByYou")

	first := s.do("GET /?max-buckets=1&prefix="+s.bucket, "").is(200)
	equal(t, "first bucket", first.element("Name"), s.bucket)
	second := s.do("GET /?max-buckets=1&prefix="+s.bucket+"&continuation-token="+first.element("ContinuationToken"), "").is(200)
	equal(t, "second page", second.element("Name")+second.element("ContinuationToken"), name)

	s.put("a", "1")
	s.do("DELETE ~", "").is(409, "BucketNotEmpty")
	check(t, m.RemoveBucket(ctx, name))
	s.do("HEAD /"+name, "").is(404)
	for _, line := range []string{"DELETE /%s", "GET /%s", "GET /%s?max-keys=0", "GET /%s?location", "GET /%s?uploads", "GET /%s/a", "PUT /%s/a", "DELETE /%s/a", "POST /%s/a?uploads"} {
		s.do(fmt.Sprintf(line, name), "").is(404, "NoSuchBucket")
	}
	for _, bad := range []string{"ab", "Capital", "under_score", "192.168.0.1", "a..b", "-ab", strings.Repeat("a", 64)} {
		s.do("PUT /"+bad, "").is(400, "InvalidBucketName")
	}
}

func TestOneNamespace(t *testing.T) {
	s := newSite(t)
	m, ctx := s.minio(false), t.Context()
	for _, size := range []int{0, 1, maxHeld, maxHeld + 1, 3 * mib} {
		content, key := noise(size), fmt.Sprint(size)
		info := must(m.Client.PutObject(ctx, s.bucket, key, strings.NewReader(content), int64(size), minio.PutObjectOptions{}))
		equal(t, "ETag", `"`+info.ETag+`"`, md5Tag(content))
		s.holds(key, content)
		s.do("GET ~/"+key, "").is(200, "ETag: "+md5Tag(content), "Content-Length: "+key).says(content)
	}
	report := must(s.native.Audit(ctx, s.bucket))
	if report.BytesChecked < 5*mib || len(report.Findings) > 0 {
		t.Fatalf("the audit checked %d bytes and found %v", report.BytesChecked, report.Findings)
	}

	// A native bucket may have a name, and an object metadata, that S3 could not.
	s.bucket = "Native_" + s.bucket
	attrs := client.Attributes{Metadata: map[string]string{"Note": "a\r\nSet-Cookie: b", "no good": "x"}, Headers: map[string]string{"Set-Cookie": "c"}}
	must(s.native.Put(ctx, s.bucket+"/n", strings.NewReader("native"), client.PutOptions{Attributes: attrs}))
	got := s.do("GET ~/n", "").is(200, "Content-Type: binary/octet-stream", "Set-Cookie: ", "X-Amz-Missing-Meta: 1", "X-Amz-Meta-Note: =?UTF-8?b?YQ0KU2V0LUNvb2tpZTogYg==?=")
	got.says("native")
	etag := got.header.Get("ETag")
	if !strings.Contains(etag, "-") || regexp.MustCompile(`[0-9a-f]{32}`).MatchString(etag) {
		t.Fatalf("a client could take %s for an MD5", etag)
	}
	equal(t, "listed ETag", s.do("GET ~", "").element("ETag"), etag)
	s.do("GET ~/n", "", "If-None-Match: "+etag).is(304)
	s.put("n", "other!")
	s.do("GET ~/n", "", "If-Match: "+etag).is(412)
}

func TestKeysAreLiteral(t *testing.T) {
	s := newSite(t)
	for _, key := range []string{"a b+c", "100%25", "../up", "a//b/", "/", ".", "q?versionId=1#x", "ü/日本", "new\nline\x01", `<&">`, strings.Repeat("k", 1022)} {
		path := "~/" + s3utils.EncodePath(key)
		s.do("PUT "+path, key).is(200)
		s.holds(key, key)
		s.do("PUT "+path+".2", "", "X-Amz-Copy-Source: "+s.bucket+path[1:]).is(200)
		s.do("GET "+path+".2", "").is(200).says(key)
		s.do("DELETE "+path, "").is(204)
		s.do("GET "+path, "").is(404, "NoSuchKey")
		s.do("DELETE "+path, "").is(204)
	}
	s.do("PUT ~/"+strings.Repeat("k", 1025), "").is(400, "KeyTooLongError")

	// minio-go would sign U+FFFD in place of this byte.
	req, key := s.request("PUT", "~/%FF", nil), aws.Credentials{AccessKeyID: s.key.AccessKey, SecretAccessKey: s.key.SecretKey}
	amazon := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	check(t, amazon.SignHTTP(t.Context(), key, req, req.Header.Get("X-Amz-Content-Sha256"), "s3", "us-east-1", time.Now()))
	s.send(req).is(400, "InvalidURI")
}

func TestHeadersAndMetadata(t *testing.T) {
	s := newSite(t)
	fields := []string{
		"Content-Type: multipart/form-data; boundary=x", "Cache-Control: max-age=1", "Content-Disposition: inline", "Content-Encoding: gzip",
		"Content-Language: fr", "Expires: Thu, 01 Jan 2099 00:00:00 GMT", "X-Amz-Meta-Colour: grün", "X-Amz-Meta-Empty: ",
	}
	s.do("PUT ~/a", "body", append(fields, "X-Amz-Meta-Two: 1", "X-Amz-Meta-Two: 2", "Cookie: a=1;b=2")...).is(200)
	s.do("HEAD ~/a", "").is(200, fields...).is(200, "X-Amz-Meta-Two: 1,2", "Content-Length: 4", "Accept-Ranges: bytes").says("")
	s.do("GET ~/a?response-content-type=a/b&response-cache-control=no", "").is(200, "Content-Type: a/b", "Cache-Control: no").says("body")
	equal(t, "native metadata", must(s.native.Stat(t.Context(), s.bucket+"/a")).Metadata["colour"], "grün")

	s.do("PUT ~/a", "", "X-Amz-Meta-K: "+strings.Repeat("v", 2048)).is(400, "MetadataTooLarge")
	s.do("PUT ~/a", "", "X-Amz-Meta-K: \xff").is(400, "InvalidArgument")
	s.holds("a", "body")
}

func TestRanges(t *testing.T) {
	s := newSite(t)
	s.do("PUT ~/a", "0123456789").is(200)
	s.put("empty", "")
	for _, method := range []string{"GET", "HEAD"} {
		for asked, want := range map[string]string{
			"2-4": "234", "0-0": "0", "7-": "789", "-2": "89", "8-99": "89", "-99": "0123456789", "0-9223372036854775807": "0123456789",
		} {
			start := strings.Index("0123456789", want)
			got := s.do(method+" ~/a", "", "Range: bytes="+asked).is(206, fmt.Sprintf("Content-Range: bytes %d-%d/10", start, start+len(want)-1), fmt.Sprint("Content-Length: ", len(want)))
			if method == "GET" {
				got.says(want)
			}
		}
		for _, ignored := range []string{"bytes=5-2", "bytes=0-1,4-5", "lines=1-2", "bytes=x-"} {
			s.do(method+" ~/a", "", "Range: "+ignored).is(200, "Content-Length: 10")
		}
		for _, beyond := range []string{"10-", "11-12", "-0"} {
			s.do(method+" ~/a", "", "Range: bytes="+beyond).is(416, "Content-Range: bytes */10")
		}
		s.do(method+" ~/empty", "", "Range: bytes=0-").is(416)
	}
	s.do("GET ~/a", "", "Range: bytes=1-1", "If-Range: "+md5Tag("0123456789")).is(206).says("1")
	s.do("GET ~/a", "", "Range: bytes=1-1", `If-Range: "old"`).is(200).says("0123456789")
	s.do("GET ~/a?partNumber=1", "").is(206, "X-Amz-Mp-Parts-Count: ").says("0123456789")
	s.do("GET ~/a?partNumber=2", "").is(416, "InvalidPartNumber")
}

func TestConditionalReads(t *testing.T) {
	s := newSite(t)
	s.do("PUT ~/a", "a").is(200)
	etag, now, past := md5Tag("a"), s.do("HEAD ~/a", "").header.Get("Last-Modified"), "Mon, 01 Jan 2001 00:00:00 GMT"
	for fields, status := range map[string]int{
		"If-Match: " + etag:            200,
		`If-Match: "x", ` + etag:       200,
		"If-Match: *":                  200,
		`If-Match: "x"`:                412,
		"If-Match: W/" + etag:          412,
		"If-None-Match: W/" + etag:     304,
		`If-None-Match: "x"`:           200,
		"If-Modified-Since: " + now:    304,
		"If-Modified-Since: " + past:   200,
		"If-Modified-Since: never":     200,
		"If-Unmodified-Since: " + now:  200,
		"If-Unmodified-Since: " + past: 412,

		"If-Match: " + etag + "|If-Unmodified-Since: " + past:    200,
		"If-None-Match: " + etag + "|If-Modified-Since: " + past: 304,
		`If-None-Match: "x"|If-Modified-Since: ` + now:           200,
	} {
		t.Log(fields)
		s.do("HEAD ~/a", "", strings.Split(fields, "|")...).is(status)
		if got := s.do("GET ~/a", "", strings.Split(fields, "|")...).is(status); status == 304 {
			got.is(304, "ETag: "+etag).says("")
		} else if status == 200 {
			got.says("a")
		}
		onSource := strings.Split("X-Amz-Copy-Source-"+strings.ReplaceAll(fields, "|", "|X-Amz-Copy-Source-"), "|")
		s.do("PUT ~/b", "", append(onSource, "X-Amz-Copy-Source: "+s.bucket+"/a")...).is(map[int]int{200: 200, 304: 412, 412: 412}[status])
	}
}

func TestConditionalWrites(t *testing.T) {
	s := newSite(t)
	s.put("source", "copied")
	source := "X-Amz-Copy-Source: " + s.bucket + "/source"
	for _, content := range []string{"small", noise(2 * mib)} {
		s.do("PUT ~/a", content, "If-Match: *").is(404, "NoSuchKey")
		s.do("PUT ~/a", "old", "If-None-Match: *").is(200)
		s.do("PUT ~/a", content, "If-None-Match: *").is(412, "PreconditionFailed")
		s.do("PUT ~/a", content, `If-Match: "x"`).is(412, "PreconditionFailed")
		s.do("PUT ~/a", content, `If-None-Match: "x"`).is(501)
		s.do("PUT ~/a", "", source, "If-None-Match: *").is(412)
		s.do("PUT ~/a", "", source, `If-Match: "x"`).is(412)
		s.do("DELETE ~/a", "", `If-Match: "x"`).is(412)
		s.holds("a", "old")
		s.do("PUT ~/a", content, "If-Match: "+md5Tag("old")).is(200)
		s.holds("a", content)
		s.do("DELETE ~/a", "", "If-Match: "+md5Tag(content)).is(204)
	}
}

// Writers at two gateways count up by compare-and-swap, and no step is lost.
func TestConditionsAreAtomic(t *testing.T) {
	s := newSite(t)
	sites := []site{s, s.withGateway(Options{})}
	s.do("PUT ~/n", "").is(200)
	var wins, firsts atomic.Int64
	var wg sync.WaitGroup
	for i := range 6 {
		wg.Go(func() {
			at := sites[i%2]
			if at.do("PUT ~/lock", "", "If-None-Match: *").status == 200 {
				firsts.Add(1)
			}
			for range 8 {
				seen := at.do("GET ~/n", "")
				if got := at.do("PUT ~/n", seen.body+"|", "If-Match: "+seen.header.Get("ETag")); got.status == 200 {
					wins.Add(1)
				} else if seen.status != 200 || got.status != 412 {
					t.Errorf("statuses %d and %d: %s", seen.status, got.status, got.body)
				}
			}
		})
	}
	wg.Wait()
	equal(t, "the number who took the lock", firsts.Load(), 1)
	equal(t, "progress", wins.Load() >= 8, true)
	s.holds("n", strings.Repeat("|", int(wins.Load())))
}

// A large body cannot be sent twice, so the client must do that.
func TestLargeConditionalWriteMeetsRewrite(t *testing.T) {
	s := newSite(t)
	s.do("PUT ~/a", "old").is(200)
	content := noise(2 * mib)
	req := s.sign(s.request("PUT", "~/a", []byte(content), "If-Match: "+md5Tag("old"), "Expect: 100-continue"))
	req.Body = io.NopCloser(io.MultiReader(onRead(func() { s.do("PUT ~/a", "old") }), strings.NewReader(content)))
	s.send(req).is(409, "ConditionalRequestConflict")
	s.holds("a", "old")
}

// onRead is an empty reader that runs when it is read.
type onRead func()

func (f onRead) Read([]byte) (int, error) {
	f()
	return 0, io.EOF
}

func TestCopy(t *testing.T) {
	s := newSite(t)
	source, sum := "X-Amz-Copy-Source: /"+s.bucket+"/a", "X-Amz-Checksum-Crc32: y/Q5Jg=="
	s.do("PUT ~/a", "123456789", "Content-Type: a/b", "X-Amz-Meta-K: old", sum).is(200)

	equal(t, "ETag", s.do("PUT ~/b", "", source, "X-Amz-Meta-K: new").is(200).element("ETag"), md5Tag("123456789"))
	s.do("GET ~/b", "", "X-Amz-Checksum-Mode: ENABLED").is(200, "Content-Type: a/b", "X-Amz-Meta-K: old", sum).says("123456789")
	s.do("PUT ~/a", "", source).is(400, "InvalidRequest")
	s.do("PUT ~/a", "", source, "X-Amz-Metadata-Directive: REPLACE", "X-Amz-Meta-J: new").is(200)
	s.do("HEAD ~/a", "", "X-Amz-Checksum-Mode: ENABLED").is(200, "Content-Type: binary/octet-stream", "X-Amz-Meta-K: ", "X-Amz-Meta-J: new", sum)
	equal(t, "the new checksum", s.do("PUT ~/c", "", source, "X-Amz-Checksum-Algorithm: CRC64NVME").is(200).element("ChecksumCRC64NVME"), "rosUhgp5mIg=")
	s.do("HEAD ~/c", "", "X-Amz-Checksum-Mode: ENABLED").is(200, "X-Amz-Checksum-Crc64nvme: rosUhgp5mIg=", "X-Amz-Checksum-Crc32: ")

	s.do("PUT ~/b", "", source+"x").is(404, "NoSuchKey")
	s.do("PUT ~/b", "", "X-Amz-Copy-Source: nowhere/a").is(404, "NoSuchBucket")
	s.do("PUT /nowhere/b", "", source).is(404, "NoSuchBucket")
	s.do("PUT ~/b", "", "X-Amz-Copy-Source: ").is(400, "InvalidArgument")
	s.do("PUT ~/b", "", source, "X-Amz-Metadata-Directive: MERGE").is(400, "InvalidArgument")
	s.do("PUT ~/b", "body", source).is(400, "InvalidRequest")
	s.holds("b", "123456789")
}

func TestDeleteMany(t *testing.T) {
	s := newSite(t)
	for _, key := range []string{"a", " b ", "kept"} {
		s.put(key, key)
	}
	got := s.do("POST ~?delete", `<Delete><Object><Key>a</Key></Object><Object><Key>absent</Key></Object>
		<Object><Key>kept</Key><ETag>"x"</ETag></Object><Object><Key>kept</Key><VersionId>7</VersionId></Object></Delete>`).is(200)
	doc := must(decode[deleteResult]([]byte(got.body)))
	equal(t, "deleted", fmt.Sprint(doc.Deleted), fmt.Sprint([]deleteOutcome{{Key: "a"}, {Key: "absent"}}))
	equal(t, "errors", doc.Error[0].Code+" "+doc.Error[1].Code, "PreconditionFailed NotImplemented")

	quiet := "<Delete><Quiet>true</Quiet><Object><Key> b </Key></Object></Delete>"
	s.do("POST ~?delete", quiet, "Content-MD5: 1B2M2Y8AsgTpgAmY7PhCfg==").is(400, "BadDigest")
	s.holds(" b ", " b ")
	equal(t, "a quiet reply's key", s.do("POST ~?delete", quiet).is(200).element("Key"), "")
	equal(t, "what is left", fmt.Sprint(s.list("").keys()), "[kept]")

	s.do("POST /nowhere?delete", quiet).is(404, "NoSuchBucket")
	for _, bad := range []string{"", "<Delete/>", "<Delete><Object>", "<Delete>" + strings.Repeat("<Object><Key>kept</Key></Object>", 1001) + "</Delete>"} {
		s.do("POST ~?delete", bad).is(400, "MalformedXML")
	}
	s.do("POST ~?delete", strings.Repeat(" ", maxDocument+1)).is(400, "MaxMessageLengthExceeded")
}

func TestPresignedURLs(t *testing.T) {
	s := newSite(t)
	m, ctx := s.minio(false), t.Context()
	use := func(method string, u *url.URL, body string) reply {
		return s.send(must(http.NewRequestWithContext(ctx, method, u.String(), strings.NewReader(body))))
	}
	moved := url.Values{"x-amz-meta-k": {"v"}, "x-amz-checksum-crc32": {"AAAAAA=="}, "x-amz-sdk-checksum-algorithm": {"CRC32"}}
	use("PUT", must(m.Presign(ctx, "PUT", s.bucket, "a b", time.Hour, moved)), "content").is(200)
	use("PUT", must(m.Presign(ctx, "PUT", s.bucket, "a b", time.Hour, url.Values{"x-amz-acl": {"public-read"}})), "x").is(501)

	u := must(m.PresignedGetObject(ctx, s.bucket, "a b", time.Hour, url.Values{"response-content-type": {"a/b"}}))
	use("GET", u, "").is(200, "X-Amz-Meta-K: v", "Content-Type: a/b").says("content")
	use("DELETE", u, "").is(403, "SignatureDoesNotMatch")
	u.Path, u.RawPath = u.Path+"c", ""
	use("GET", u, "").is(403, "SignatureDoesNotMatch")

	brief := must(m.PresignedGetObject(ctx, s.bucket, "a b", time.Second, nil))
	eventually(t, "the URL expires", func() bool { return use("GET", brief, "").code() == "AccessDenied" })
}

func TestBucketInHostName(t *testing.T) {
	s := newSiteWith(t, Options{Domain: "s3.test"})
	req := s.request("PUT", "/dir/a", []byte("hosted"))
	req.Host = s.bucket + ".s3.test:9000" // only the header: the URL is still loopback
	s.send(s.sign(req)).is(200)
	s.do("GET ~/dir/a", "").is(200).says("hosted")
}
