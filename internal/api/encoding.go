package api

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"hash/crc32"
	"unicode/utf8"
)

// Pack renders v for a header: JSON in unpadded URL-safe base64.
func Pack[T PutRequest | GetRequest | Object | PutEnd](v T) string {
	text, _ := json.Marshal(v) // none of these types can fail
	return base64.RawURLEncoding.EncodeToString(text)
}

// Unpack reverses Pack. The error names the header field.
func Unpack[T PutRequest | GetRequest | Object | PutEnd](field, packed string) (v T, err error) {
	text, err := base64.RawURLEncoding.DecodeString(packed)
	if o, reply := any(&v).(*Object); err == nil && reply {
		err = json.Unmarshal(text, o) // a newer coordinator may say more
	} else if err == nil {
		err = Decode(text, &v)
	}
	if err != nil {
		return v, Invalid.Errorf("%s: expected JSON in URL-safe base64: %v", field, err)
	}
	return v, nil
}

// Decode reads a request. Fields that this version does not know are refused,
// since to ignore a newer client's condition could do harm, and so is text that
// JSON would silently alter.
func Decode[Request any](text []byte, request *Request) error {
	if !utf8.Valid(text) {
		return errors.New("expected valid UTF-8")
	}
	dec := json.NewDecoder(bytes.NewReader(text))
	dec.DisallowUnknownFields()
	if err := dec.Decode(request); err != nil {
		return err
	}
	if len(bytes.TrimSpace(text[dec.InputOffset():])) > 0 {
		return errors.New("expected one JSON value")
	}
	return nil
}

// UpdateCRC adds p to a CRC-32C.
func UpdateCRC(crc uint32, p []byte) uint32 {
	return crc32.Update(crc, crc32.MakeTable(crc32.Castagnoli), p)
}
