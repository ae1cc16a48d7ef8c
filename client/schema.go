package client

import "github.com/holdfast/holdfast/client/schema"

// The values that calls take and return. Package [schema] documents their fields.
type (
	// Object describes a stored object.
	Object = schema.Object
	// Attributes are what a writer says about an object, such as its content type.
	Attributes = schema.Attributes
	// Condition guards a write: the name must be absent, or at some revision.
	Condition = schema.Condition
	// Bucket describes a bucket.
	Bucket = schema.Bucket
	// ListOptions choose a page of a bucket.
	ListOptions = schema.ListOptions
	// Page is one page of objects.
	Page = schema.Page
	// CopyOptions guard a copy, and may replace its attributes.
	CopyOptions = schema.CopyOptions
	// Upload is a multipart upload in progress.
	Upload = schema.Upload
	// UploadPage is one page of uploads.
	UploadPage = schema.UploadPage
	// Part describes an uploaded part.
	Part = schema.Part
	// PartPage is one page of an upload's parts.
	PartPage = schema.PartPage
	// Report is the outcome of an audit.
	Report = schema.Report
)
