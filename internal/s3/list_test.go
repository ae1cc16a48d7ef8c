package s3

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
)

type listReply struct {
	Contents                          []struct{ Key string }
	Upload                            []struct{ Key, UploadId string }
	CommonPrefixes                    []struct{ Prefix string }
	IsTruncated                       bool
	KeyCount                          int
	NextMarker, NextContinuationToken string
	NextKeyMarker, NextUploadIdMarker string
}

func (s site) list(query string) listReply {
	s.t.Helper()
	return must(decode[listReply]([]byte(s.do("GET ~?"+query, "").is(200).body)))
}

// keys returns both keys and prefixes, in order.
func (l listReply) keys() (all []string) {
	for _, o := range l.Contents {
		all = append(all, o.Key)
	}
	for _, p := range l.CommonPrefixes {
		all = append(all, p.Prefix)
	}
	if len(l.CommonPrefixes) > 0 {
		slices.Sort(all)
	}
	return all
}

// expected is what S3 lists of sorted keys.
func expected(keys []string, prefix, delimiter, after string) (all []string) {
	for _, key := range keys {
		rest, ok := strings.CutPrefix(key, prefix)
		if folder, _, found := strings.Cut(rest, delimiter); found && delimiter != "" {
			key = prefix + folder + delimiter
		}
		if ok && key > after {
			all = append(all, key)
		}
	}
	return slices.Compact(all)
}

func TestListingMatchesModel(t *testing.T) {
	s := newSite(t)
	keys := []string{"A", "a", "a b", "a+b", "a-b/c", "a/", "a//x", "a/b", "a/b/c", "a/c", "a0", "b--c--d", "é", "\uff5e", "😀"}
	for _, key := range keys {
		s.put(key, "")
	}
	for _, prefix := range []string{"", "a", "a/", "none"} {
		for _, delimiter := range []string{"", "/", "--"} {
			for _, after := range []string{"", "a/b"} {
				for _, size := range []string{"2", "5000"} {
					want, base := expected(keys, prefix, delimiter, after), url.Values{"prefix": {prefix}, "delimiter": {delimiter}, "max-keys": {size}}.Encode()
					var v1, v2 []string
					for marker, more := after, true; more; {
						page := s.list(base + "&marker=" + url.QueryEscape(marker))
						v1, more, marker = append(v1, page.keys()...), page.IsTruncated, page.NextMarker
						if more && delimiter == "" {
							marker = v1[len(v1)-1]
						}
					}
					for resume, more := "", true; more; {
						page := s.list(base + "&list-type=2&start-after=" + after + "&continuation-token=" + resume)
						equal(t, "KeyCount", page.KeyCount, len(page.keys()))
						v2, more, resume = append(v2, page.keys()...), page.IsTruncated, page.NextContinuationToken
					}
					if !slices.Equal(v1, want) || !slices.Equal(v2, want) {
						t.Fatalf("%s after %q:\nv1   %q\nv2   %q\nwant %q", base, after, v1, v2, want)
					}
				}
			}
		}
	}
	equal(t, "a page of none", fmt.Sprint(s.list("max-keys=0")), fmt.Sprint(listReply{}))
	equal(t, "a last page's truncation", s.list(fmt.Sprint("max-keys=", len(keys))).IsTruncated, false)
	for _, bad := range []string{"max-keys=-1", "max-keys=x", "encoding-type=rot13", "list-type=3", "list-type=2&continuation-token=x", "prefix=%FF"} {
		s.do("GET ~?"+bad, "").is(400, "InvalidArgument")
	}
}

func TestListingAltersNoKey(t *testing.T) {
	s := newSite(t)
	const key = "d/\x01 +%<\r\né"
	s.put(key, "")
	equal(t, "the encoded key", s.list("encoding-type=url").keys()[0], "d/%01%20%2B%25%3C%0D%0A%C3%A9")
	if body := s.do("GET ~", "").body; !strings.Contains(body, "<Key>d/&#x1; +%&lt;&#xD;&#xA;é</Key>") {
		t.Fatal(body)
	}
	for _, v1 := range []bool{true, false} {
		var got []string
		for o := range s.minio(false).ListObjectsIter(t.Context(), s.bucket, minio.ListObjectsOptions{Prefix: "d/", UseV1: v1}) {
			check(t, o.Err)
			got = append(got, o.Key)
		}
		equal(t, "minio's listing", strings.Join(got, "|"), key)
	}
}

func TestListUploads(t *testing.T) {
	s := newSite(t)
	var want, got []string
	for _, key := range []string{"a", "a", "a", "b/c"} {
		want = append(want, key+" "+s.begin(key))
	}
	for page := (listReply{IsTruncated: true}); page.IsTruncated; {
		page = s.list("uploads&max-uploads=2&key-marker=" + page.NextKeyMarker + "&upload-id-marker=" + page.NextUploadIdMarker)
		for _, u := range page.Upload {
			got = append(got, u.Key+" "+u.UploadId)
		}
	}
	equal(t, "the uploads", fmt.Sprint(got), fmt.Sprint(want))
	folded := s.list("uploads&delimiter=/")
	equal(t, "the folded list", fmt.Sprint(len(folded.Upload), folded.keys()), "3 [b/]")
}
