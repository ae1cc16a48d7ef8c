package s3

import (
	"encoding/base64"
	"net/url"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/s3/checksum"
)

func FuzzCursor(f *testing.F) {
	for _, seed := range []string{"", "a/b", "1YQ", "2YQ", "1_w"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if after, err := parseCursor(text); err == nil && !utf8.ValidString(after) {
			t.Fatalf("%q gave %q", text, after)
		}
		if utf8.ValidString(text) {
			equal(t, "the key", must(parseCursor(cursor(text))), text)
		}
	})
}

func FuzzSource(f *testing.F) {
	for _, seed := range []string{"b/k", "/b%2Fk+", "b/k?versionId=null", "b/", "%", "//b/k"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if name, err := parseSource(text); err == nil {
			check(t, api.CheckName(name))
			equal(t, "the name", must(parseSource(url.QueryEscape(name))), name)
		}
	})
}

func FuzzManifest(f *testing.F) {
	for _, seed := range []string{entry(1, "") + entry(2, ""), entry(2, "") + entry(1, ""), "<Part/>", "<Part><ETag/><PartNumber>-1</PartNumber></Part>"} {
		f.Add("<CompleteMultipartUpload>" + seed + "</CompleteMultipartUpload>")
	}
	f.Fuzz(func(t *testing.T, text string) {
		parts, _ := parseManifest([]byte(text))
		var last int32
		for _, p := range parts {
			if *p.PartNumber <= last || *p.PartNumber > api.MaxParts || p.ETag == nil {
				t.Fatalf("part %d after %d", *p.PartNumber, last)
			}
			last = *p.PartNumber
			checksum.Stated(p)
		}
	})
}

func FuzzPartTag(f *testing.F) {
	for _, seed := range []string{"", "etag", "etag 1 CRC32 AAAAAA", "etag 2 x", strings.Repeat("x", 64)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := tagOf(client.Part{ETag: text}); err != nil && !strings.Contains(err.Error(), "upgrade") {
			t.Fatal(err)
		}
		digest := []byte(text[:min(len(text), 64)])
		tag := partTag{strings.Repeat("0", 32), checksum.Sum{Algorithm: "SHA512", Value: base64.StdEncoding.EncodeToString(digest)}}
		check(t, api.CheckETag(tag.String()))
		equal(t, "the tag", must(tagOf(client.Part{ETag: tag.String()})), tag)
	})
}

func FuzzPartSizes(f *testing.F) {
	f.Add(formatSizes([]client.Part{{Size: 5}, {Size: 5}, {Size: 2}}), int64(12))
	f.Add("1 10001x0", int64(0))
	f.Add("1 4x4611686018427387904", int64(0))
	f.Add("2 1x1", int64(1))
	f.Fuzz(func(t *testing.T, text string, size int64) {
		o := client.Object{Size: size, ETag: strings.Repeat("0", 32) + "-3"}
		o.Headers = map[string]string{headerPartSizes: text}
		sizes, _, err := partSizes(o)
		for _, part := range sizes {
			size -= part
			equal(t, "a part's fit", part >= 0 && size >= 0, true)
		}
		equal(t, "the sizes' adding up", err != nil || size == 0 && len(sizes) <= api.MaxParts, true)
	})
}
