package s3

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// spelling writes keys into a listing so that none is altered. encoding/xml
// would turn a control character into U+FFFD, and so name another object. S3
// writes a character reference, on which a strict client knows to ask again
// with encoding-type=url.
type spelling struct {
	encoding types.EncodingType
	mark     string // stands for "&#x" until the document is encoded
}

func spellingFrom(query url.Values) (*spelling, error) {
	encoding := types.EncodingType(query.Get("encoding-type"))
	if encoding != "" && encoding != types.EncodingTypeUrl {
		return nil, invalid("encoding-type is %.20q; expected url.", encoding)
	}
	return &spelling{encoding: encoding, mark: rand.Text()}, nil
}

func (s *spelling) text(key string) *string {
	if s.encoding != "" {
		return new(strings.ReplaceAll(strings.ReplaceAll(url.QueryEscape(key), "+", "%20"), "%2F", "/"))
	}
	if !strings.ContainsFunc(key, outsideXML) {
		return &key
	}
	var b strings.Builder
	for _, c := range key {
		if outsideXML(c) {
			fmt.Fprintf(&b, "%s%X;", s.mark, c)
		} else {
			b.WriteRune(c)
		}
	}
	return new(b.String())
}

// optional is text for an element that is left out when empty.
func (s *spelling) optional(key string) *string {
	if key == "" {
		return nil
	}
	return s.text(key)
}

func outsideXML(c rune) bool {
	return c < ' ' && c != '\t' && c != '\n' && c != '\r' || c == 0xFFFE || c == 0xFFFF
}

func sendSpelled[Document any](r *request, s *spelling, doc Document) error {
	text, err := encode(doc)
	if err != nil {
		return err
	}
	return r.sendXML(http.StatusOK, bytes.ReplaceAll(text, []byte(s.mark), []byte("&#x")))
}
