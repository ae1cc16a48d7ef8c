// Package checksum holds S3's x-amz-checksum values: it finds them in headers
// and documents, and joins those of parts into that of an object.
package checksum

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strings"

	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/versity/versitygw/s3api/utils"
	"github.com/versity/versitygw/s3err"
)

// Algorithm is a name in capitals, such as "CRC32".
type Algorithm = types.ChecksumAlgorithm

// Type says how the checksum of a multipart object covers its parts.
type Type = types.ChecksumType

// The types.
const (
	FullObject = types.ChecksumTypeFullObject // of all the bytes
	Composite  = types.ChecksumTypeComposite  // of the parts' checksums
)

// Headers that name a scheme and carry no value.
const (
	HeaderAlgorithm = prefix + "algorithm"
	HeaderType      = prefix + "type"
	HeaderMode      = prefix + "mode"
)

const prefix = "x-amz-checksum-"

// Sum is one checksum. The zero value is none.
type Sum struct {
	Algorithm Algorithm
	// Value is in base64, followed by "-" and the number of parts if composite.
	Value string
}

// CRC32C is the catalog's checksum as S3 writes it.
func CRC32C(crc uint32) Sum {
	return Sum{types.ChecksumAlgorithmCrc32c, base64.StdEncoding.EncodeToString(binary.BigEndian.AppendUint32(nil, crc))}
}

// Header names the field that carries s.
func (s Sum) Header() string { return prefix + strings.ToLower(string(s.Algorithm)) }

// Type tells a composite checksum from one of the bytes.
func (s Sum) Type() Type {
	if strings.Contains(s.Value, "-") {
		return Composite
	}
	return FullObject
}

// Named returns the algorithm whose values a header field carries, if any.
func Named(field string) (Algorithm, bool) {
	if len(field) <= len(prefix) || !strings.EqualFold(field[:len(prefix)], prefix) {
		return "", false
	}
	algorithm := Algorithm(strings.ToUpper(field[len(prefix):]))
	return algorithm, utils.IsChecksumAlgorithmValid(algorithm) == nil
}

// FromHeader returns the one checksum that a request states, if any.
func FromHeader(header http.Header) (Sum, error) {
	var sum Sum
	for field, values := range header {
		algorithm, ok := Named(field)
		if !ok {
			continue
		}
		if sum.Algorithm != "" || len(values) != 1 {
			return Sum{}, s3err.GetAPIError(s3err.ErrMultipleChecksumHeaders)
		}
		sum = Sum{algorithm, values[0]}
		if digest, _, _ := strings.Cut(sum.Value, "-"); !utils.IsValidChecksum(digest, algorithm) {
			return Sum{}, s3err.GetInvalidChecksumHeaderErr(sum.Header())
		}
	}
	return sum, nil
}

// Scheme returns the algorithm and type that a request asks for, if any.
func Scheme(header http.Header) (Algorithm, Type, error) {
	algorithm := Algorithm(strings.ToUpper(header.Get(HeaderAlgorithm)))
	kind := Type(strings.ToUpper(header.Get(HeaderType)))
	if err := utils.IsChecksumAlgorithmValid(algorithm); err != nil {
		return "", "", err
	}
	if err := utils.IsChecksumTypeValid(kind); err != nil {
		return "", "", err
	}
	crc64 := algorithm == types.ChecksumAlgorithmCrc64nvme
	switch {
	case algorithm == "" && kind != "":
		return "", "", s3err.GetAPIError(s3err.ErrChecksumTypeWithAlgo)
	case kind == Composite && crc64, kind == FullObject && !Combines(algorithm):
		return "", "", s3err.GetChecksumSchemaMismatchErr(algorithm, kind)
	case crc64:
		kind = FullObject
	case algorithm != "" && kind == "":
		kind = Composite
	}
	return algorithm, kind, nil
}

// NewReader computes want's algorithm over r. If want has a value, it ends with
// BadDigest in place of io.EOF unless they agree.
func NewReader(r io.Reader, want Sum) (*utils.HashReader, error) {
	return utils.NewHashReader(r, want.Value, hashType(want.Algorithm))
}

func hashType(a Algorithm) utils.HashType {
	if a == "" {
		return utils.HashTypeNone
	}
	return utils.HashType(strings.ToLower(string(a)))
}

// Combines reports whether the checksums of parts give that of all their bytes.
func Combines(a Algorithm) bool { return utils.IsChecksumComposable(a) }

// Part is the checksum of so many bytes.
type Part struct {
	Value string
	Size  int64
}

// Join gives the checksum of an object that consists of one or more parts.
func Join(algorithm Algorithm, kind Type, parts []Part) (Sum, error) {
	if kind == FullObject {
		value := parts[0].Value
		for _, p := range parts[1:] {
			var err error
			if value, err = utils.AddCRCChecksum(algorithm, value, p.Value, p.Size); err != nil {
				return Sum{}, err
			}
		}
		return Sum{algorithm, value}, nil
	}
	composite, err := utils.NewCompositeChecksumReader(hashType(algorithm))
	if err != nil {
		return Sum{}, err
	}
	for _, p := range parts {
		if err := composite.Process(p.Value); err != nil {
			return Sum{}, err
		}
	}
	return Sum{algorithm, fmt.Sprintf("%s-%d", composite.Sum(), len(parts))}, nil
}

// Fill puts s into an S3 document. Each of those has a field per algorithm, as
// in ChecksumCRC32 *string.
func Fill[Document any](doc *Document, s Sum) {
	if field := reflect.ValueOf(doc).Elem().FieldByName("Checksum" + string(s.Algorithm)); field.IsValid() {
		field.Set(reflect.ValueOf(&s.Value))
	}
}

// Stated lists the checksums in a part of a request to complete an upload.
func Stated(part types.CompletedPart) []Sum {
	var sums []Sum
	for field, value := range reflect.ValueOf(part).Fields() {
		if name, ok := strings.CutPrefix(field.Name, "Checksum"); ok && !value.IsNil() && value.Elem().String() != "" {
			sums = append(sums, Sum{Algorithm(name), value.Elem().String()})
		}
	}
	return sums
}
