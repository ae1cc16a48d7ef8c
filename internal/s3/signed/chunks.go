package signed

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"strconv"

	"github.com/gofiber/fiber/v3"
	"github.com/versity/versitygw/s3api/utils"
	"github.com/versity/versitygw/s3err"
)

// decoder is either of versitygw's readers of the aws-chunked coding.
type decoder interface {
	io.Reader
	Checksum() string
}

// chunks fences a decoder in. Left alone, one takes the end of its input for
// the end of the body without checking the last signature, keeps a trailer of
// any length, and panics on a negative size.
type chunks struct {
	size    int64
	decoder decoder
	input   *frames
}

// fields lets versitygw read a header through the interface that it expects.
type fields struct {
	fiber.Ctx
	header http.Header
}

func (f fields) Get(name string, _ ...string) string { return f.header.Get(name) }

func (r *Request) newChunks(wire io.Reader, payload string) (*chunks, error) {
	if r.key == nil && !utils.IsUnsignedStreamingPayload(payload) {
		return nil, refusal(http.StatusBadRequest, "InvalidRequest", "A presigned URL cannot take signed chunks.")
	}
	size, err := strconv.ParseInt(r.Header.Get("X-Amz-Decoded-Content-Length"), 10, 64)
	if err != nil || size < 0 {
		return nil, s3err.GetAPIError(s3err.ErrMissingContentLength)
	}
	if payload == "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER" && r.length > tailSize {
		wire = io.MultiReader(io.LimitReader(wire, r.length-tailSize), &tail{wire: wire})
	}
	c := &chunks{size: size, input: &frames{wire: wire}}
	reader, err := utils.NewChunkReader(fields{header: r.Header}, c.input, r.auth, r.canonical, r.key, r.date)
	if err != nil {
		return nil, err
	}
	c.decoder = reader.(decoder)
	return c, nil
}

func (c *chunks) Read(p []byte) (n int, err error) {
	defer func() {
		if recover() != nil {
			n, err = 0, s3err.GetAPIError(s3err.ErrIncompleteBody)
		}
	}()
	c.input.allowance = 2*len(p) + 16<<10
	return c.decoder.Read(p)
}

// frames never gives io.EOF, so only a good final chunk ends the body.
type frames struct {
	wire      io.Reader
	allowance int // what the decoder may still take during this Read
}

func (f *frames) Read(p []byte) (int, error) {
	if f.allowance <= 0 {
		return 0, s3err.GetAPIError(s3err.ErrIncompleteBody)
	}
	n, err := f.wire.Read(p)
	f.allowance -= n
	if err != nil && n > 0 {
		return n, nil // the wire repeats its error
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = s3err.GetAPIError(s3err.ErrIncompleteBody)
	}
	return n, err
}

const (
	minioTail = "\n\r\nx-amz-trailer-signature:"
	tailSize  = int64(len(minioTail) + 64 + len("\r\n\r\n"))
)

// tail is the end of a body with a signed trailer, less the line feed that
// MinIO's clients put after the checksum. S3 allows it; the decoder does not.
type tail struct {
	wire io.Reader
	rest *bytes.Reader
}

func (t *tail) Read(p []byte) (int, error) {
	if t.rest == nil {
		text, err := io.ReadAll(io.LimitReader(t.wire, tailSize))
		if err != nil {
			return 0, err
		}
		if bytes.HasPrefix(text, []byte(minioTail)) {
			text = text[1:]
		}
		t.rest = bytes.NewReader(text)
	}
	return t.rest.Read(p)
}
