// Package schema defines the values that package client takes and returns, and
// their form in JSON. Programs seldom import it: client has an alias for each
// type in its signatures.
//
// Later versions may add fields, so name the fields in a literal.
package schema

import "time"

// Attributes are what a writer says about an object.
type Attributes struct {
	// ContentType is a media type, such as "image/jpeg", or empty.
	ContentType string `json:"content_type,omitempty"`
	// Headers are further content headers, such as Cache-Control.
	Headers map[string]string `json:"headers,omitempty"`
	// Metadata is the writer's own. The three fields hold up to 16 KiB of UTF-8 together.
	Metadata map[string]string `json:"metadata,omitempty"`
}

// Object describes a stored object.
type Object struct {
	// Name is BUCKET/KEY.
	Name string `json:"name"`
	Size int64  `json:"size"`
	// Revision changes with every write of the name, and is never used twice.
	Revision uint64    `json:"revision"`
	Modified time.Time `json:"modified"`
	// CRC32C is the checksum of all the bytes, with the Castagnoli polynomial.
	CRC32C uint32 `json:"crc32c"`
	// ETag is empty unless the writer gave one.
	ETag string `json:"etag,omitempty"`
	Attributes
}

// Condition is checked atomically with the write that it guards. The zero
// value always holds.
type Condition struct {
	// Absent demands that no object has the name.
	Absent bool `json:"absent,omitempty"`
	// Revision, unless 0, demands that the object has this revision.
	Revision uint64 `json:"revision,omitempty"`
}

// Bucket describes a bucket.
type Bucket struct {
	Name    string    `json:"name"`
	Created time.Time `json:"created"`
	// Dedup lets a client that proves to own stored content skip its upload.
	Dedup bool `json:"dedup"`
	// Objects counts what it holds, and Bytes adds up their sizes.
	Objects int64 `json:"objects"`
	Bytes   int64 `json:"bytes"`
}

// ListOptions choose a page of a bucket. Keys come in the order of their bytes.
type ListOptions struct {
	// Prefix is matched against keys byte by byte.
	Prefix string `json:"prefix,omitempty"`
	// Delimiter folds all keys that hold it after the prefix into Prefixes.
	Delimiter string `json:"delimiter,omitempty"`
	// After leaves out keys and folded prefixes up to and including this one.
	After string `json:"after,omitempty"`
	// AfterUpload, in a listing of uploads, keeps those of the key After whose
	// id is greater.
	AfterUpload string `json:"after_upload,omitempty"`
	// Limit bounds the entries; 0, or anything above 1,000, means 1,000.
	Limit int `json:"limit,omitempty"`
}

// Page is one page of objects. They come without headers and metadata.
type Page struct {
	Objects []Object `json:"objects"`
	// Prefixes are folded keys, each up to and including its delimiter. Unlike
	// the names of objects, they and Next do not start with the bucket.
	Prefixes []string `json:"prefixes,omitempty"`
	// Next is the After of the next page, and empty on the last.
	Next string `json:"next,omitempty"`
}

// CopyOptions shape a copy.
type CopyOptions struct {
	// Revision, unless 0, demands that the source has this revision.
	Revision uint64 `json:"revision,omitempty"`
	// If guards the target.
	If Condition `json:"if,omitzero"`
	// Attributes, unless nil, replace those of the source.
	Attributes *Attributes `json:"attributes,omitempty"`
	// ExistingBucket refuses to make the target's bucket.
	ExistingBucket bool `json:"existing_bucket,omitempty"`
}
