package server

import (
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/objects"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

// upload checks the name of an upload, and that the caller may use it.
func (c *call) upload(u api.UploadName) error {
	if err := c.object(u.Name); err != nil || len(u.ID) == len(catalog.UploadID(0)) {
		return err
	}
	return api.NoUpload.Errorf("%.40q is not the id of an upload", u.ID)
}

func (s *server) uploadRoutes() {
	handle(s, api.CreateUpload, identity.Write, func(c *call, r api.CreateUploadRequest) (api.Upload, error) {
		create := &catalog.CreateUpload{Name: r.Name, Attributes: catalog.Keep(r.Attributes)}
		result, err := s.write(c, catalog.Command{CreateUpload: create}, c.object(r.Name), api.CheckAttributes(r.Attributes))
		return api.Upload{Name: r.Name, ID: catalog.UploadID(result.Index), Created: catalog.Time(result.Time), Attributes: r.Attributes}, err
	})
	handle(s, api.Uploads, identity.Read, func(c *call, r api.ListRequest) (api.UploadPage, error) {
		view, err := s.read(c, c.bucket(r.Bucket), api.CheckListing(r.ListOptions))
		if err != nil {
			return api.UploadPage{}, err
		}
		return view.ListUploads(r.Bucket, r.ListOptions)
	})
	handle(s, api.Parts, identity.Read, func(c *call, r api.PartsRequest) (api.PartPage, error) {
		view, err := s.read(c, c.upload(r.UploadName))
		if err != nil {
			return api.PartPage{}, err
		}
		return view.ListParts(r)
	})
	handle(s, api.CompleteUpload, identity.Write, func(c *call, r api.CompleteRequest) (api.Object, error) {
		if len(r.Parts) > api.MaxParts {
			return api.Object{}, api.Invalid.Errorf("parts: %d, and the limit is %d", len(r.Parts), api.MaxParts)
		}
		complete := &catalog.CompleteUpload{Name: r.Name, ID: r.ID, Parts: r.Parts, ETag: r.ETag, If: r.If, Headers: r.Headers}
		result, err := s.write(c, catalog.Command{CompleteUpload: complete}, c.upload(r.UploadName), api.CheckETag(r.ETag), api.CheckAttributes(api.Attributes{Headers: r.Headers}))
		return objects.Written(r.Name, api.Attributes{}, result), err
	})
	handle(s, api.AbortUpload, identity.Write, func(c *call, r api.UploadName) (api.None, error) {
		return s.do(c, catalog.Command{AbortUpload: &catalog.AbortUpload{Name: r.Name, ID: r.ID}}, c.upload(r))
	})
}
