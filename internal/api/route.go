package api

import (
	"encoding/base64"
	"encoding/json"
	"hash/crc32"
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

// Header fields. A streamed body sends its CRC and ETag in the trailer.
const (
	HeaderRequestID = "Holdfast-Request-Id" // the same in every attempt at one write
	HeaderRequest   = "Holdfast-Request"    // a packed PutRequest or GetRequest
	HeaderObject    = "Holdfast-Object"     // the packed Object of a get
	HeaderCRC       = "Holdfast-Crc32c"     // decimal
	HeaderETag      = "Holdfast-Etag"       // a packed string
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
func Pack[T PutRequest | GetRequest | Object | string](v T) string {
	text, _ := json.Marshal(v) // none of these types can fail
	return base64.RawURLEncoding.EncodeToString(text)
}

// Unpack reverses Pack. The error names the header field.
func Unpack[T PutRequest | GetRequest | Object | string](field, packed string) (v T, err error) {
	text, err := base64.RawURLEncoding.DecodeString(packed)
	if err == nil {
		err = json.Unmarshal(text, &v)
	}
	if err != nil {
		return v, Invalid.Errorf("%s: expected JSON in URL-safe base64: %v", field, err)
	}
	return v, nil
}

// UpdateCRC adds p to a CRC-32C.
func UpdateCRC(crc uint32, p []byte) uint32 {
	return crc32.Update(crc, crc32.MakeTable(crc32.Castagnoli), p)
}
