package catalog

import (
	"fmt"
	"iter"
	"slices"

	"github.com/holdfast/holdfast/internal/api"
)

// partMark ends the object's name in a part's entry among a stripe's owners.
// It cannot occur in UTF-8.
const partMark = "\xff"

func partOwner(name, upload string, number int) string {
	return fmt.Sprintf("%s%s%s/%d", name, partMark, upload, number)
}

// Upload is a multipart upload in progress.
type Upload struct {
	Name, ID   string
	Attributes *api.Attributes
	// Touched is the time of its latest part.
	Created, Touched int64
}

// Describe gives the upload as clients see it.
func (u *Upload) Describe() api.Upload {
	d := api.Upload{Name: u.Name, ID: u.ID, Created: Time(u.Created)}
	if u.Attributes != nil {
		d.Attributes = *u.Attributes
	}
	return d
}

// UploadID is the id of the upload that the entry at an index created.
func UploadID(index uint64) string { return fmt.Sprintf("%016x", index) }

// Part is an uploaded part.
type Part struct {
	Upload  string
	Number  int
	Content *Object
}

func (p *Part) owner() string { return partOwner(p.Content.Name, p.Upload, p.Number) }

// Upload returns an upload in progress.
func (s *State) Upload(name, id string) (*Upload, error) {
	u, ok := s.uploads.Get(&Upload{Name: name, ID: id})
	if !ok {
		if _, err := s.Bucket(api.BucketOf(name)); err != nil {
			return nil, err
		}
		return nil, api.NoUpload.Errorf("there is no such upload; it may have been completed, aborted or abandoned for too long")
	}
	return u, nil
}

// Uploads yields all uploads in progress.
func (s *State) Uploads() iter.Seq[*Upload] { return s.uploads.Scan }

// Parts yields an upload's parts that are numbered above after.
func (s *State) Parts(upload string, after int) iter.Seq[*Part] {
	return func(yield func(*Part) bool) {
		s.parts.Ascend(&Part{Upload: upload, Number: after}, func(p *Part) bool {
			return p.Upload == upload && (p.Number == after || yield(p))
		})
	}
}

func (s *State) setPart(u *Upload, number int, content *Object, r *Result) {
	content.stamp(r)
	p := &Part{u.ID, number, content}
	if old, ok := s.parts.Get(p); ok {
		s.dropPart(old)
	}
	s.parts.Set(p)
	s.footprints += p.footprint()
	touched := *u
	touched.Touched = r.Time
	s.uploads.Set(&touched)
}

func (s *State) dropPart(p *Part) {
	s.parts.Delete(p)
	s.footprints -= p.footprint()
	s.disown(p.Content.Stripes, p.owner())
}

func (s *State) dropUpload(u *Upload) {
	for _, p := range slices.Collect(s.Parts(u.ID, 0)) {
		s.dropPart(p)
	}
	s.uploads.Delete(u)
	s.footprints -= u.footprint()
}

// CreateUpload starts an upload, whose id is UploadID of the result's Index.
type CreateUpload struct {
	Name       string
	Attributes *api.Attributes
}

func (c *CreateUpload) apply(s *State, r *Result) error {
	if _, err := s.Bucket(api.BucketOf(c.Name)); err != nil {
		return err
	}
	u := &Upload{Name: c.Name, ID: UploadID(r.Index), Attributes: c.Attributes, Created: r.Time, Touched: r.Time}
	s.uploads.Set(u)
	s.footprints += u.footprint()
	return nil
}

// AbortUpload drops an upload and its parts.
type AbortUpload struct {
	Name, ID string
	// Touched, unless 0, spares an upload that got another part since that time.
	Touched int64
}

func (c *AbortUpload) apply(s *State, _ *Result) error {
	u, err := s.Upload(c.Name, c.ID)
	if err == nil && (c.Touched == 0 || c.Touched == u.Touched) {
		s.dropUpload(u)
	}
	return err
}

// CompleteUpload joins parts into an object, and drops the rest.
type CompleteUpload struct {
	Name, ID string
	Parts    []api.PartRevision
	ETag     string
	If       api.Condition
	Headers  map[string]string
}

func (c *CompleteUpload) apply(s *State, r *Result) error {
	u, err := s.Upload(c.Name, c.ID)
	if err != nil {
		return err
	}
	if len(c.Parts) == 0 {
		return api.BadPart.Errorf("an upload needs at least one part")
	}
	o := &Object{Name: u.Name, Attributes: Keep(api.WithHeaders(u.Describe().Attributes, c.Headers)), ETag: c.ETag}
	if err := api.CheckAttributes(o.Describe().Attributes); err != nil {
		return err
	}
	for i, want := range c.Parts {
		p, ok := s.parts.Get(&Part{Upload: u.ID, Number: want.Number})
		if !ok || p.Content.Revision != want.Revision {
			return api.BadPart.Errorf("part %d is absent, or has been uploaded again", want.Number)
		}
		if i > 0 && want.Number <= c.Parts[i-1].Number {
			return api.BadPart.Errorf("part %d is out of order", want.Number)
		}
		o.Stripes = append(o.Stripes, p.Content.Stripes...)
		o.CRC = joinCRC(o.CRC, p.Content.CRC, p.Content.Size)
		o.Size += p.Content.Size
	}
	if err := s.Allows(o.Name, Guard{If: c.If}); err != nil {
		return err
	}
	s.own(o.Stripes, o.Name)
	s.dropUpload(u)
	s.setObject(o, r)
	return nil
}
