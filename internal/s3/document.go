package s3

import (
	"bytes"
	"encoding/xml"
	"io"
	"net/http"
	"strconv"

	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/internal/s3/signed"
)

// maxDocument has room for 1,000 long keys to delete, or 10,000 parts.
const maxDocument = 8 << 20

// document returns the request's whole body, checked.
func (r *request) document(limit int64) ([]byte, error) {
	body, err := r.signed.Body(r.wire, "")
	if err != nil {
		return nil, err
	}
	return readAll(body, limit)
}

func readAll(body *signed.Body, limit int64) (text []byte, err error) {
	if body.Size <= limit {
		text, err = io.ReadAll(io.LimitReader(body, limit+1))
	}
	switch {
	case max(body.Size, int64(len(text))) <= limit:
		return text, err
	case limit == 0:
		return nil, s3err.GetAPIError(s3err.ErrNonEmptyRequestBody)
	}
	return nil, s3err.GetMaxMessageLengthExceeded(limit)
}

func decode[Document any](text []byte) (doc Document, err error) {
	if xml.Unmarshal(text, &doc) != nil {
		return doc, s3err.GetAPIError(s3err.ErrMalformedXML)
	}
	return doc, nil
}

func encode[Document any](doc Document) ([]byte, error) {
	text := bytes.NewBufferString(xml.Header)
	err := xml.NewEncoder(text).Encode(doc)
	return text.Bytes(), err
}

// send replies with an XML document.
func send[Document any](r *request, doc Document) error {
	text, err := encode(doc)
	if err != nil {
		return err
	}
	return r.sendXML(http.StatusOK, text)
}

func (r *request) sendXML(status int, text []byte) error {
	r.reply.Set("Content-Type", "application/xml")
	r.reply.Set("Content-Length", strconv.Itoa(len(text)))
	r.wire.begin(status)
	_, err := r.wire.Write(text)
	return err
}
