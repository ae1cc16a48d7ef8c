package signed

import (
	"bytes"
	"crypto/md5"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"math"
	"net/http"
	"strings"

	"github.com/versity/versitygw/s3api/utils"
	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/internal/s3/checksum"
)

// MaxBody is S3's limit on one put or part.
const MaxBody = 5 << 30

// Body is a request's content. It gives io.EOF only if the length, the
// signatures and every checksum were right, and an S3 error otherwise.
type Body struct {
	// Size is the length that the request states, or -1.
	Size int64
	// Stated is the request's checksum. One in a trailer has no value yet.
	Stated checksum.Sum

	source    *utils.HashReader
	chunks    *chunks // nil unless the body is aws-chunked
	algorithm checksum.Algorithm
	md5       hash.Hash
	wantMD5   []byte
	read      int64
	err       error
}

// Body prepares the checks of the bytes on the wire. Unless the request states
// a checksum, it computes one by the fallback algorithm, which may be empty.
func (r *Request) Body(wire io.Reader, fallback checksum.Algorithm) (*Body, error) {
	stated, err := r.statedChecksum()
	if err != nil {
		return nil, err
	}
	return r.body(wire, stated, fallback)
}

// Manifest is Body for a request to complete an upload, whose x-amz-checksum
// is that of the object and not of the request.
func (r *Request) Manifest(wire io.Reader) (*Body, error) { return r.body(wire, checksum.Sum{}, "") }

func (r *Request) body(wire io.Reader, stated checksum.Sum, fallback checksum.Algorithm) (b *Body, err error) {
	b = &Body{Size: r.length, Stated: stated, algorithm: stated.Algorithm, md5: md5.New()}
	if values := r.Header.Values("Content-MD5"); len(values) > 0 {
		if b.wantMD5, err = base64.StdEncoding.DecodeString(values[0]); err != nil || len(b.wantMD5) != md5.Size {
			return nil, s3err.GetInvalidDigestErr(values[0])
		}
	}
	payload := r.Header.Get(headerSHA256)
	switch {
	case !utils.IsValidSha256PayloadHeader(payload):
		return nil, s3err.GetInvalidArgumentErr(s3err.InvalidArgSHA256Payload, payload)
	case r.Header.Get("X-Amz-Trailer") != "" && !strings.HasSuffix(payload, "-TRAILER"):
		return nil, refusal(http.StatusBadRequest, "InvalidRequest", "x-amz-trailer needs an x-amz-content-sha256 that ends in -TRAILER.")
	case strings.HasPrefix(payload, "STREAMING-"):
		if b.chunks, err = r.newChunks(wire, payload); err == nil {
			wire, b.Size = b.chunks, b.chunks.size
		}
	case payload != "" && !utils.IsUnsignedPaylod(payload):
		wire, err = utils.NewHashReader(wire, strings.ToLower(payload), utils.HashTypeSha256Hex)
	}
	if err != nil {
		return nil, err
	}
	if b.Size > MaxBody {
		return nil, s3err.GetEntityTooLargeErr(b.Size, MaxBody)
	}
	want := stated
	if stated.Algorithm == "" {
		want.Algorithm, b.algorithm = fallback, fallback
	} else if stated.Value == "" {
		want.Algorithm = "" // the decoder of chunks computes it
	}
	b.source, err = checksum.NewReader(wire, want)
	return b, err
}

func (r *Request) statedChecksum() (checksum.Sum, error) {
	sum, err := checksum.FromHeader(r.Header)
	if err != nil {
		return sum, err
	}
	if sum.Type() == checksum.Composite {
		return sum, s3err.GetInvalidChecksumHeaderErr(sum.Header())
	}
	if trailer := r.Header.Get("X-Amz-Trailer"); trailer != "" {
		algorithm, ok := checksum.Named(trailer)
		if !ok {
			return sum, s3err.GetAPIError(s3err.ErrTrailerHeaderNotSupported)
		}
		if sum.Algorithm != "" {
			return sum, s3err.GetAPIError(s3err.ErrMultipleChecksumHeaders)
		}
		sum.Algorithm = algorithm
	}
	switch named := r.Header.Get("X-Amz-Sdk-Checksum-Algorithm"); {
	case named == "" || strings.EqualFold(named, string(sum.Algorithm)):
		return sum, nil
	case sum.Algorithm == "":
		return sum, s3err.GetAPIError(s3err.ErrChecksumSDKAlgoMismatch)
	}
	return sum, s3err.GetInvalidChecksumHeaderErr("x-amz-sdk-checksum-algorithm")
}

func (b *Body) Read(p []byte) (n int, err error) {
	if b.err != nil || len(p) == 0 {
		return 0, b.err
	}
	n, err = b.source.Read(p)
	b.md5.Write(p[:n])
	b.read += int64(n)
	switch {
	case b.Size >= 0 && (b.read > b.Size || errors.Is(err, io.EOF) && b.read < b.Size):
		err = s3err.GetAPIError(s3err.ErrContentLengthMismatch)
	case errors.Is(err, io.EOF) && b.wantMD5 != nil && !bytes.Equal(b.md5.Sum(nil), b.wantMD5):
		err = s3err.GetBadDigestErr(base64.StdEncoding.EncodeToString(b.md5.Sum(nil)), hex.EncodeToString(b.wantMD5))
	}
	b.err = err
	return n, err
}

// Len is how much is left to read, by the stated size, so that a reader can make room once.
func (b *Body) Len() int { return int(min(max(b.Size-b.read, 0), math.MaxInt32)) }

// MD5 is that of the bytes read, in hex.
func (b *Body) MD5() string { return hex.EncodeToString(b.md5.Sum(nil)) }

// Checksum is the stated or computed one, once the body has been read.
func (b *Body) Checksum() checksum.Sum {
	if b.Stated.Algorithm != "" && b.Stated.Value == "" {
		return checksum.Sum{Algorithm: b.algorithm, Value: strings.TrimSpace(b.chunks.decoder.Checksum())}
	}
	return checksum.Sum{Algorithm: b.algorithm, Value: b.source.Sum()}
}
