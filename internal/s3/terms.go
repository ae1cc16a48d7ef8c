package s3

import (
	"net/http"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/s3/checksum"
)

// terms are what the header of a put, a copy or the start of an upload asks for.
type terms struct {
	attrs     client.Attributes
	guard     guard
	algorithm checksum.Algorithm
	kind      checksum.Type
}

func termsFrom(header http.Header) (t terms, err error) {
	if t.attrs, err = attributesFrom(header); err != nil {
		return t, err
	}
	if t.guard, err = guardFrom(header); err != nil {
		return t, err
	}
	t.algorithm, t.kind, err = checksum.Scheme(header)
	return t, err
}
