package api

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"hash/crc32"
	"unicode/utf8"
)

// Root starts every path, and holds the protocol's version.
const Root = "/v1/"

// Route is a call that is POSTed as JSON and answered as JSON.
type Route[Request, Reply any] struct{ name string }

// Path is where the route is served.
func (r Route[Request, Reply]) Path() string { return Root + r.name }

// The routes that are not JSON calls.
const (
	// PingPath answers a GET at once, with or without a leader.
	PingPath = Root + "ping"
	// DataPath takes a PUT of bytes and serves a GET of them.
	DataPath = Root + "data"
	// BackupPath serves a GET of an encrypted backup.
	BackupPath = Root + "backup"
)

// Header fields.
const (
	HeaderRequestID = "Holdfast-Request-Id" // the same in every attempt at one write
	HeaderRequest   = "Holdfast-Request"    // a packed PutRequest or GetRequest
	HeaderObject    = "Holdfast-Object"     // the packed Object of a get
	HeaderEnd       = "Holdfast-End"        // a packed PutEnd, in the trailer if the body is streamed
	HeaderSHA256    = "Holdfast-Sha256"     // of a backup, in hex
	HeaderLeader    = "Holdfast-Leader"     // the leader's address, on every reply
)

// None is the request or reply that says nothing.
type None struct{}

// Name is the request that names one thing.
type Name struct {
	Name string `json:"name"`
}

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
