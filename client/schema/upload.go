package schema

import "time"

// Upload is a multipart upload in progress.
type Upload struct {
	// Name is the BUCKET/KEY of the object to come.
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

// Part is an uploaded part of a multipart upload. Its fields are those of an
// [Object], and Revision changes each time that its Number is put.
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
	// More is set if there are parts after the last of these.
	More bool `json:"more,omitempty"`
}
