package api

// The routes for buckets, objects and multipart uploads.
var (
	Buckets      = Route[None, []Bucket]{"buckets/list"}
	StatBucket   = Route[Name, Bucket]{"buckets/stat"}
	CreateBucket = Route[Name, None]{"buckets/create"}
	DeleteBucket = Route[Name, None]{"buckets/delete"}
	SetDedup     = Route[DedupRequest, None]{"buckets/dedup"}

	List    = Route[ListRequest, Page]{"objects/list"}
	Stat    = Route[Name, Object]{"objects/stat"}
	Inspect = Route[Name, Detail]{"objects/inspect"}
	Delete  = Route[DeleteRequest, None]{"objects/delete"}
	Copy    = Route[CopyRequest, Object]{"objects/copy"}
	Claim   = Route[ClaimRequest, ClaimChallenge]{"objects/claim"}
	Prove   = Route[ClaimProof, Object]{"objects/prove"}

	CreateUpload   = Route[CreateUploadRequest, Upload]{"uploads/create"}
	Uploads        = Route[ListRequest, UploadPage]{"uploads/list"}
	Parts          = Route[PartsRequest, PartPage]{"uploads/parts"}
	CompleteUpload = Route[CompleteRequest, Object]{"uploads/complete"}
	AbortUpload    = Route[UploadName, None]{"uploads/abort"}
)

// DedupRequest turns a bucket's deduplication on or off.
type DedupRequest struct {
	Bucket string `json:"bucket"`
	Dedup  bool   `json:"dedup"`
}

// ListRequest asks for a page of a bucket's objects or uploads.
type ListRequest struct {
	Bucket string `json:"bucket"`
	ListOptions
}

// PutRequest goes with the bytes of an object, or of a part if Upload is set.
type PutRequest struct {
	Name       string     `json:"name"`
	Attributes Attributes `json:"attributes,omitzero"`
	If         Condition  `json:"if,omitzero"`
	// ExistingBucket refuses to make the bucket.
	ExistingBucket bool   `json:"existing_bucket,omitempty"`
	Upload         string `json:"upload,omitempty"`
	Part           int    `json:"part,omitempty"`
}

// PutEnd is what a writer knows only after the last byte.
type PutEnd struct {
	CRC32C uint32 `json:"crc32c"`
	ETag   string `json:"etag,omitempty"`
	// Headers are added to those of the request.
	Headers map[string]string `json:"headers,omitempty"`
}

// GetRequest asks for an object's bytes.
type GetRequest struct {
	Name   string `json:"name"`
	Offset int64  `json:"offset,omitempty"`
	// Length 0, or one that runs past the end, reads to the end.
	Length   int64  `json:"length,omitempty"`
	Revision uint64 `json:"revision,omitempty"`
}

// DeleteRequest removes an object.
type DeleteRequest struct {
	Name string    `json:"name"`
	If   Condition `json:"if,omitzero"`
}

// CopyRequest gives an object's stripes a second name.
type CopyRequest struct {
	From string `json:"from"`
	To   string `json:"to"`
	CopyOptions
}

// ClaimRequest offers to prove ownership of content instead of uploading it.
type ClaimRequest struct {
	PutRequest
	SHA256 []byte `json:"sha256"`
}

// ClaimChallenge can be answered once, to the coordinator that gave it.
type ClaimChallenge struct {
	Claim string `json:"claim"`
	Point uint64 `json:"point,string"`
}

// ClaimProof answers a ClaimChallenge.
type ClaimProof struct {
	Claim  string `json:"claim"`
	Length int64  `json:"length"`
	Value  uint64 `json:"value,string"`
	PutEnd
}

// CreateUploadRequest starts a multipart upload in an existing bucket.
type CreateUploadRequest struct {
	Name       string     `json:"name"`
	Attributes Attributes `json:"attributes,omitzero"`
}

// UploadName names a multipart upload.
type UploadName struct {
	Name string `json:"name"`
	ID   string `json:"id"`
}

// PartsRequest asks for the parts numbered above After.
type PartsRequest struct {
	UploadName
	After int `json:"after,omitempty"`
	Limit int `json:"limit,omitempty"`
}

// PartRevision picks one upload of one part.
type PartRevision struct {
	Number   int    `json:"number"`
	Revision uint64 `json:"revision"`
}

// CompleteRequest joins parts, in ascending order, into an object.
type CompleteRequest struct {
	UploadName
	Parts []PartRevision `json:"parts"`
	ETag  string         `json:"etag,omitempty"`
	If    Condition      `json:"if,omitzero"`
	// Headers are added to those that the upload was created with.
	Headers map[string]string `json:"headers,omitempty"`
}
