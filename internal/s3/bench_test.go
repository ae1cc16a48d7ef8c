package s3

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"

	"github.com/holdfast/holdfast/client"
)

// BenchmarkTransfer sets the gateway beside the native client, on one cluster.
func BenchmarkTransfer(b *testing.B) {
	s := siteOn(b, sharedCluster(b), Options{})
	for _, size := range []int{4 << 10, 32 * mib} {
		content := noise(size)
		body := []byte(content)
		s.put("a", content)
		for _, way := range []struct {
			name string
			move func()
		}{
			{"put/native", func() { s.put("a", content) }},
			{"put/s3", func() {
				s.send(s.sign(s.request("PUT", "~/a", body, "X-Amz-Content-Sha256: UNSIGNED-PAYLOAD"))).is(200)
			}},
			{"get/native", func() {
				reader := must(s.native.Get(b.Context(), s.bucket+"/a", client.GetOptions{}))
				defer reader.Close()
				equal(b, "the size", must(io.Copy(io.Discard, reader)), int64(size))
			}},
			{"get/s3", func() {
				resp, err := s.http.Do(s.sign(s.request("GET", "~/a", nil)))
				check(b, err)
				defer resp.Body.Close()
				equal(b, "the size", must(io.Copy(io.Discard, resp.Body)), int64(size))
			}},
		} {
			b.Run(fmt.Sprintf("%dKiB/%s", size>>10, way.name), func(b *testing.B) {
				b.SetBytes(int64(size))
				b.ReportAllocs()
				for b.Loop() {
					way.move()
				}
			})
		}
	}
}

// BenchmarkPage lists 100 keys from the middle of a small bucket and a large one.
func BenchmarkPage(b *testing.B) {
	for _, keys := range []int{200, 50_000} {
		s := siteOn(b, sharedCluster(b), Options{})
		source := s.put("source", "").Name
		var wg sync.WaitGroup
		for first := range 100 {
			wg.Go(func() {
				for i := first; i < keys; i += 100 {
					must(s.native.Copy(b.Context(), source, fmt.Sprintf("%s/%06d", s.bucket, i), client.CopyOptions{}))
				}
			})
		}
		wg.Wait()
		b.Run(fmt.Sprint(keys, "keys"), func(b *testing.B) {
			for b.Loop() {
				page := s.do(fmt.Sprintf("GET ~?list-type=2&max-keys=100&start-after=%06d", keys/2), "")
				equal(b, "the keys", strings.Count(page.body, "<Key>"), 100)
			}
		})
	}
}
