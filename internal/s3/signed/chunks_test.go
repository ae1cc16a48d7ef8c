package signed

import (
	"bytes"
	"crypto/sha256"
	"hash"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/minio/minio-go/v7/pkg/signer"
)

type closingHash struct{ hash.Hash }

func (closingHash) Close() {}

// chunked signs "123456789" in chunks, and returns the request with its bytes.
func chunked(t testing.TB, trailer http.Header) (Request, []byte) {
	req := httptest.NewRequest(http.MethodPut, "http://127.0.0.1/bucket/key", strings.NewReader("123456789"))
	req.Trailer = trailer
	req = signer.StreamingSignV4(req, "id", "secret", "", "us-east-1", 9, time.Now().UTC(), closingHash{sha256.New()})
	wire, err := io.ReadAll(req.Body)
	if err != nil {
		t.Fatal(err)
	}
	verified, err := NewVerifier().Verify(req, nil, func(string) (string, error) { return "secret", nil })
	if err != nil {
		t.Fatal(err)
	}
	return *verified, wire
}

func read(r Request, wire []byte, split func(io.Reader) io.Reader) (string, error) {
	r.length = int64(len(wire))
	body, err := r.Body(split(bytes.NewReader(wire)), "")
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(body)
	return string(content), err
}

func trailers() []http.Header { return []http.Header{nil, {"x-amz-checksum-crc32": {"y/Q5Jg=="}}} }

func TestEveryByteOfSignedChunksCounts(t *testing.T) {
	for _, trailer := range trailers() {
		r, wire := chunked(t, trailer)
		for _, split := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
			// S3's own form has no line feed of MinIO's after the checksum.
			for _, good := range [][]byte{wire, bytes.Replace(wire, []byte("=\n\r"), []byte("=\r"), 1)} {
				if content, err := read(r, good, split); content != "123456789" || err != nil {
					t.Fatalf("%q gave %q, %v", good, content, err)
				}
			}
			for i := range wire {
				flipped := bytes.Clone(wire)
				flipped[i] ^= 1
				for _, bad := range [][]byte{wire[:i], flipped} {
					if _, err := read(r, bad, split); err == nil {
						t.Fatalf("%q was accepted", bad)
					}
				}
			}
		}
	}
}

func TestEndlessTrailerIsCutOff(t *testing.T) {
	r := Request{length: -1, Header: http.Header{headerSHA256: {"STREAMING-UNSIGNED-PAYLOAD-TRAILER"}, "X-Amz-Decoded-Content-Length": {"0"}}}
	wire := strings.NewReader("0\r\n" + strings.Repeat("x", 1<<20))
	body, err := r.Body(wire, "")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := io.ReadAll(body); err == nil || wire.Len() < 1<<19 {
		t.Fatalf("the error is %v, with %d bytes left unread", err, wire.Len())
	}
}

// Whatever arrives, a body that ends well is the one that was signed.
func FuzzSignedChunks(f *testing.F) {
	var requests []Request
	var wires [][]byte
	for _, trailer := range trailers() {
		r, wire := chunked(f, trailer)
		requests, wires = append(requests, r), append(wires, wire)
	}
	// The signatures change with the clock, so the input is an edit of the good bytes.
	f.Add(uint16(0), uint16(0), []byte("-"))
	f.Add(uint16(93), uint16(400), []byte(""))
	f.Add(uint16(0), uint16(1), []byte("7fffffffffffffff"))
	f.Fuzz(func(t *testing.T, at, cut uint16, insert []byte) {
		for i, wire := range wires {
			start, end := min(int(at), len(wire)), min(int(at)+int(cut), len(wire))
			edited := bytes.Join([][]byte{wire[:start], insert, wire[end:]}, nil)
			if content, err := read(requests[i], edited, iotest.HalfReader); err == nil && content != "123456789" {
				t.Fatalf("%q gave %q", edited, content)
			}
		}
	})
}
