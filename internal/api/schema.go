package api

import "github.com/holdfast/holdfast/client/schema"

// The messages that Go programs see too. What is added to one is public for good.
type (
	Attributes  = schema.Attributes
	Bucket      = schema.Bucket
	Condition   = schema.Condition
	CopyOptions = schema.CopyOptions
	Finding     = schema.Finding
	Group       = schema.Group
	ListOptions = schema.ListOptions
	Object      = schema.Object
	Page        = schema.Page
	Part        = schema.Part
	PartPage    = schema.PartPage
	Report      = schema.Report
	Upload      = schema.Upload
	UploadPage  = schema.UploadPage
	Verdicts    = schema.Verdicts
)
