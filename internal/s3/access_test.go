package s3

import (
	"crypto/tls"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7/pkg/signer"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/provision"
)

// Every route is refused to strangers and to a key for another bucket, and
// every one that is not a GET or HEAD to a key that may only read.
func TestEveryRouteIsGuarded(t *testing.T) {
	s := newSite(t)
	s.put("a", "kept")
	outsider, reader, forger, stranger := s.as("admin", s.newBucket()), s.as("read"), s, s
	forger.key.SecretKey += "x"
	stranger.key.AccessKey += "X"
	for _, call := range routes() {
		path := []string{"/", "~", "~/a"}[call.target] + "?" + call.selector
		var fields []string
		if call.copies {
			fields = []string{"X-Amz-Copy-Source: " + s.bucket + "/a"}
		}
		line := call.method + " " + path
		s.send(s.request(call.method, path, nil, fields...)).is(403)
		forger.do(line, "", fields...).is(403)
		stranger.do(line, "", fields...).is(403)
		if call.target != onService {
			outsider.do(line, "", fields...).is(403)
		}
		if call.method != http.MethodGet && call.method != http.MethodHead {
			reader.do(line, "", fields...).is(403, "AccessDenied")
		}
	}
	reader.do("GET ~/a", "").is(200).says("kept")
	forger.do("GET ~/a", "").is(403, "SignatureDoesNotMatch")
	stranger.do("GET ~/a", "").is(403, "InvalidAccessKeyId")
	s.send(s.request("GET", "~/a", nil)).is(403, "AccessDenied")
}

func TestBucketLimitCoversSourcesAndLists(t *testing.T) {
	s := newSite(t)
	s.put("secret", "secret")
	own := s.newBucket()
	limited := s.as("write", own)
	limited.bucket = own
	limited.do("PUT ~/a", "a").is(200)
	limited.do("PUT ~/b", "", "X-Amz-Copy-Source: "+own+"/a").is(200)
	id := limited.do("POST ~/b?uploads", "").is(200).element("UploadId")
	for _, source := range []string{s.bucket + "/secret", "/" + s.bucket + "%2Fsecret", s.bucket + "/absent"} {
		limited.do("PUT ~/b", "", "X-Amz-Copy-Source: "+source).is(403, "AccessDenied")
		limited.do("PUT ~/b?partNumber=1&uploadId="+id, "", "X-Amz-Copy-Source: "+source).is(403, "AccessDenied")
	}
	limited.do("GET ~/../"+s.bucket+"/secret", "").is(404, "NoSuchKey")
	limited.do("GET //"+s.bucket+"/secret", "").is(400, "InvalidBucketName")
	buckets := must(limited.minio(false).ListBuckets(t.Context()))
	if len(buckets) != 1 || buckets[0].Name != own {
		t.Fatalf("the key sees %v", buckets)
	}
}

func TestRevokedKeyStopsWorking(t *testing.T) {
	s := newSite(t)
	s.do("HEAD ~", "").is(200)
	must(link.Call(t.Context(), s.cluster.Conn(), api.RevokeKey, api.Name{Name: s.key.Name}))
	eventually(t, "the key is refused", func() bool { return s.do("GET ~", "").code() == "InvalidAccessKeyId" })
}

func TestSignatures(t *testing.T) {
	s := newSite(t)
	s.send(signer.SignV4(*s.request("HEAD", "~", nil), s.key.AccessKey, s.key.SecretKey, "", "mars-1")).is(200, "X-Amz-Bucket-Region: mars-1")
	s.send(signer.SignV2(*s.request("GET", "~", nil), s.key.AccessKey, s.key.SecretKey, false)).is(400, "InvalidRequest")
	s.send(signer.SignV4(*s.request("GET", "~", nil), s.key.AccessKey, s.key.SecretKey, "session", "us-east-1")).is(400, "InvalidToken")
	for field, code := range map[string]string{
		"X-Amz-Meta-Added: later": "AccessDenied", "Content-Type: c/d": "SignatureDoesNotMatch", "X-Amz-Date: 20010101T000000Z": "RequestTimeTooSkewed",
	} {
		req := s.sign(s.request("PUT", "~/a", nil, "Content-Type: a/b"))
		name, value, _ := strings.Cut(field, ": ")
		req.Header.Set(name, value)
		s.send(req).is(403, code)
	}
	s.do("HEAD ~/a", "").is(404)
}

func TestGatewayNeedsAnUnlimitedAdmin(t *testing.T) {
	s := newSite(t)
	for _, ask := range []api.IssueRequest{{Role: "write"}, {Role: "admin", Buckets: []string{s.bucket}}} {
		ask.Name, ask.Kind = s.bucket+ask.Role, "client"
		var grant provision.Grant
		check(t, json.Unmarshal(must(link.Call(t.Context(), s.cluster.Conn(), api.Issue, ask)), &grant))
		dir := filepath.Join(t.TempDir(), "client")
		check(t, provision.WriteClient(dir, grant))
		_, err := Start(must(clusterconfig.LoadClient(filepath.Join(dir, "client.toml"))), Options{Listen: "127.0.0.1:0"})
		if err == nil || !strings.Contains(err.Error(), "an admin with no bucket limit") {
			t.Fatalf("%v: %v", ask, err)
		}
	}
}

func TestCertificateAsAnEditorSavesIt(t *testing.T) {
	opts := withTLS(t)
	want := must(tls.LoadX509KeyPair(opts.Cert, opts.Key))
	for _, path := range []string{opts.Cert, opts.Key} {
		saved := "\ufeff" + strings.ReplaceAll(string(must(os.ReadFile(path))), "\n", "\r\n  ")
		check(t, os.WriteFile(path, []byte(saved), 0o600))
	}
	equal(t, "the certificate's sameness", must(loadPair(opts.Cert, opts.Key)).Leaf.Equal(want.Leaf), true)
}

func TestUnsupportedIsNeverIgnored(t *testing.T) {
	s := newSite(t)
	for _, feature := range strings.Fields("acl policy versioning versions object-lock lifecycle cors tagging encryption website notification yetToBeInvented") {
		for _, method := range []string{"GET", "PUT", "DELETE"} {
			s.do(method+" ~?"+feature, "").is(501, "NotImplemented")
		}
	}
	s.do("POST ~", "form").is(501, "NotImplemented")
	s.do("PUT ~-new", "", "X-Amz-Bucket-Object-Lock-Enabled: true").is(501, "NotImplemented")
	s.do("PUT ~-new", "<CreateBucketConfiguration><Tags><Tag><Key>k</Key></Tag></Tags></CreateBucketConfiguration>").is(501)
	s.do("HEAD ~-new", "").is(404)

	s.put("a", "kept")
	for _, feature := range strings.Fields("acl retention legal-hold attributes restore select renameObject versionId=3") {
		for _, method := range []string{"GET", "PUT", "POST", "DELETE"} {
			s.do(method+" ~/a?"+feature, "").is(501, "NotImplemented")
		}
	}
	for _, line := range []string{"PUT ~/a?tagging", "DELETE ~/a?tagging", "PUT ~/a?partNumber=1"} {
		s.do(line, "").is(501, "NotImplemented")
	}
	for _, field := range []string{
		"X-Amz-Acl: public-read", "X-Amz-Grant-Read: id=x", "X-Amz-Tagging: a=b", "X-Amz-Storage-Class: GLACIER", "X-Amz-Server-Side-Encryption: aws:kms",
		"X-Amz-Server-Side-Encryption-Customer-Algorithm: AES256", "X-Amz-Object-Lock-Mode: COMPLIANCE", "X-Amz-Write-Offset-Bytes: 4", "X-Amz-Checksum-Adler: AA==",
		"X-Amz-If-Match-Size: 1", "If-Unmodified-Since: Mon, 01 Jan 2001 00:00:00 GMT", "Content-Range: bytes 0-0/4",
	} {
		for _, line := range []string{"PUT ~/a", "POST ~/a?uploads", "DELETE ~/a"} {
			s.do(line, "", field).is(501, "NotImplemented")
		}
	}
	s.do("PUT ~/b", "", "X-Amz-Copy-Source: "+s.bucket+"/a?versionId=3").is(501)
	s.do("PATCH ~/a", "").is(405, "MethodNotAllowed")
	s.do("GET ~/a?versionId=null&x-id=GetObject", "").is(200).says("kept")
	s.do("GET ~/a?tagging", "").is(200)
	s.do("PUT ~/a", "", "X-Amz-Acl: private", "X-Amz-Storage-Class: STANDARD").is(200)
}
