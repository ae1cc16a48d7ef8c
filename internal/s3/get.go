package s3

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/versity/versitygw/backend"
	"github.com/versity/versitygw/s3err"
	"github.com/versity/versitygw/s3response"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/s3/checksum"
)

// maxCopy is the most of an object that a reply holds at a time.
const maxCopy = 256 << 10

// span is what a GET or HEAD gives of an object.
type span struct {
	status         int
	offset, length int64
	parts          int // of the object, if the request names one
}

// getObject serves both GET and HEAD.
func (s store) getObject(r *request) (err error) {
	if mode := r.header.Get(checksum.HeaderMode); mode != "" && !strings.EqualFold(mode, "ENABLED") {
		return s3err.GetInvalidChecksumHeaderErr(checksum.HeaderMode)
	}
	if opts, ok := guess(r); ok {
		if err := s.stream(r, opts); !errors.Is(err, client.ErrBadRange) {
			return err
		}
	}
	for range maxTries {
		var o client.Object
		var part span
		if o, err = s.cluster.Stat(r.ctx, r.name()); err != nil {
			return err
		}
		if part, err = choose(r, o); err != nil {
			return err
		}
		if r.http.Method == http.MethodHead || part.length == 0 {
			return r.sendObject(o, part, nil)
		}
		err = s.stream(r, client.GetOptions{Offset: part.offset, Length: part.length, Revision: o.Revision})
		if r.wire.replied || !errors.Is(err, client.ErrConditionFailed) {
			return err
		}
	}
	return err
}

// guess spares the Stat where the bytes to read do not depend on the object,
// and are likely to be wanted.
func guess(r *request) (client.GetOptions, bool) {
	asked := r.header.Get("Range")
	if r.http.Method == http.MethodHead || r.query.Has("partNumber") || strings.Contains(asked, "=-") ||
		r.header.Get("If-Range")+r.header.Get("If-None-Match")+r.header.Get("If-Modified-Since") != "" {
		return client.GetOptions{}, false
	}
	offset, length, _, err := backend.ParseObjectRange(math.MaxInt64, asked)
	return client.GetOptions{Offset: offset, Length: length}, err == nil
}

func (s store) stream(r *request, opts client.GetOptions) error {
	reader, err := s.cluster.Get(r.ctx, r.name(), opts)
	if err != nil {
		return err
	}
	defer reader.Close()
	part, err := choose(r, reader.Object)
	if err != nil {
		return err
	}
	r.unwatch() // the bytes flow without a leader
	return r.sendObject(reader.Object, part, reader)
}

// choose applies a request's conditions, and its range or part number.
func choose(r *request, o client.Object) (span, error) {
	if notModified, err := judgeRead(r.header, "", o); err != nil || notModified {
		return span{status: http.StatusNotModified}, err
	}
	asked := r.header.Get("Range")
	if r.query.Has("partNumber") {
		if asked != "" {
			return span{}, s3err.GetAPIError(s3err.ErrRangeAndPartNumber)
		}
		return choosePart(r, o)
	}
	if known := r.header.Get("If-Range"); known != "" && known != *quoted(etagOf(o)) && known != o.Modified.UTC().Format(http.TimeFormat) {
		asked = ""
	}
	offset, length, partial, err := backend.ParseObjectRange(o.Size, asked)
	if err != nil {
		r.reply.Set("Content-Range", fmt.Sprintf("bytes */%d", o.Size))
	}
	if !partial {
		return span{status: http.StatusOK, length: length}, err
	}
	return span{status: http.StatusPartialContent, offset: offset, length: length}, err
}

func choosePart(r *request, o client.Object) (span, error) {
	number, err := partNumber(r)
	if err != nil {
		return span{}, err
	}
	sizes, multipart, err := partSizes(o)
	if err != nil {
		return span{}, err
	}
	if number > len(sizes) {
		return span{}, s3err.GetInvalidPartNumberRangeErr(int32(len(sizes)), int32(number))
	}
	part := span{status: http.StatusPartialContent, length: sizes[number-1]}
	for _, size := range sizes[:number-1] {
		part.offset += size
	}
	if part.length == 0 {
		part.status = http.StatusOK // no range can say "nothing"
	}
	if multipart {
		part.parts = len(sizes)
	}
	return part, nil
}

// sendObject replies with a span of o. Without a body it gives only the head.
func (r *request) sendObject(o client.Object, part span, body io.Reader) error {
	r.describe(o)
	if part.status == http.StatusNotModified {
		return r.done(part.status)
	}
	r.reply.Set("Content-Length", strconv.FormatInt(part.length, 10))
	if part.status == http.StatusPartialContent {
		r.reply.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", part.offset, part.offset+part.length-1, o.Size))
	}
	if part.parts > 0 {
		r.reply.Set("X-Amz-Mp-Parts-Count", strconv.Itoa(part.parts))
	}
	if r.header.Get(checksum.HeaderMode) != "" && part.length == o.Size {
		sum := checksumOf(o)
		setChecksum(r.reply, sum)
		r.reply.Set(checksum.HeaderType, string(sum.Type()))
	}
	r.wire.begin(part.status)
	if body == nil || part.length == 0 {
		return nil
	}
	// The bytes arrive a TLS record at a time, and leave in fewer and larger writes.
	out := bufio.NewWriterSize(r.wire, int(min(part.length, maxCopy)))
	if _, err := out.ReadFrom(body); err != nil {
		return err
	}
	return out.Flush()
}

// getTags says that an object has none. "aws s3 cp" asks before a large copy.
func (s store) getTags(r *request) error {
	if _, err := s.cluster.Stat(r.ctx, r.name()); err != nil {
		return err
	}
	return send(r, s3response.Tagging{})
}
