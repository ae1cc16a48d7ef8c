package api

import "time"

// Attributes are what a writer says about an object.
type Attributes struct {
	ContentType string `json:"content_type,omitempty"`
	// Headers are further content headers, such as Cache-Control.
	Headers  map[string]string `json:"headers,omitempty"`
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
	CRC32C   uint32    `json:"crc32c"`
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
	Dedup   bool  `json:"dedup"`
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
	// Prefixes are folded keys, without the bucket.
	Prefixes []string `json:"prefixes,omitempty"`
	// Next is the After of the next page, and empty on the last.
	Next string `json:"next,omitempty"`
}

// Upload is a multipart upload in progress.
type Upload struct {
	Name string `json:"name"`
	// ID orders the uploads of one name by their start.
	ID      string    `json:"id"`
	Created time.Time `json:"created"`
	Attributes
}

// UploadPage is one page of uploads. They come without headers and metadata.
type UploadPage struct {
	Uploads  []Upload `json:"uploads"`
	Prefixes []string `json:"prefixes,omitempty"`
	// Next and NextUpload are the After and AfterUpload of the next page.
	Next       string `json:"next,omitempty"`
	NextUpload string `json:"next_upload,omitempty"`
}

// Part is an uploaded part of a multipart upload.
type Part struct {
	Number   int       `json:"number"`
	Size     int64     `json:"size"`
	Revision uint64    `json:"revision"`
	Modified time.Time `json:"modified"`
	CRC32C   uint32    `json:"crc32c"`
	ETag     string    `json:"etag,omitempty"`
}

// PartPage is one page of an upload's parts, in the order of their numbers.
type PartPage struct {
	Upload Upload `json:"upload"`
	Parts  []Part `json:"parts"`
	More   bool   `json:"more,omitempty"`
}

// Detail is an object with the places of its chunks.
type Detail struct {
	Object
	Stripes []Stripe `json:"stripes"`
}

// Stripe describes one stripe of an object.
type Stripe struct {
	ID       string `json:"id"`
	Size     int64  `json:"size"`
	K        int    `json:"k"`
	M        int    `json:"m"`
	Protocol string `json:"protocol"`
	Family   string `json:"family"`
	// Tokens counts the unspent ones.
	Tokens int `json:"tokens"`
	// Verified is when k or more chunks were last written or found ok.
	Verified time.Time `json:"verified"`
	// Chunks leaves out positions that were never written.
	Chunks []Chunk `json:"chunks"`
}

// Chunk is the place of one chunk.
type Chunk struct {
	Position int    `json:"position"`
	Node     string `json:"node"`
	ID       string `json:"id"`
	Size     int64  `json:"size"`
	// Damage is "wrong" or "missing" if the chunk is known to be so.
	Damage string `json:"damage,omitempty"`
}
