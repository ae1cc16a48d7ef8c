package catalog

import (
	"iter"
	"slices"
	"time"

	"github.com/holdfast/holdfast/internal/api"
)

// Object is a named list of stripes. A part of an upload is one too.
type Object struct {
	Name       string          `msgpack:"n"`
	Size       int64           `msgpack:"z"`
	Revision   uint64          `msgpack:"r"`
	Modified   int64           `msgpack:"t"`
	Stripes    []StripeID      `msgpack:"s"`
	Attributes *api.Attributes `msgpack:"a"`
	ETag       string          `msgpack:"e"`
	// Digest is the content's raw SHA-256, in buckets that deduplicate.
	Digest string `msgpack:"d"`
	CRC    uint32 `msgpack:"c"`
}

// Describe gives the object as clients see it.
func (o *Object) Describe() api.Object {
	d := api.Object{Name: o.Name, Size: o.Size, Revision: o.Revision, Modified: Time(o.Modified), CRC32C: o.CRC, ETag: o.ETag}
	if o.Attributes != nil {
		d.Attributes = *o.Attributes
	}
	return d
}

// Keep gives attributes as the catalog holds them: nil if there are none.
func Keep(a api.Attributes) *api.Attributes {
	if a.ContentType == "" && len(a.Headers) == 0 && len(a.Metadata) == 0 {
		return nil
	}
	return &a
}

// Time converts the catalog's Unix nanoseconds, in which 0 is never.
func Time(nanos int64) time.Time {
	if nanos == 0 {
		return time.Time{}
	}
	return time.Unix(0, nanos).UTC()
}

// Object returns the object of that name, if it has the revision or that is 0.
func (s *State) Object(name string, revision uint64) (*Object, error) {
	o, ok := s.objects.Get(&Object{Name: name})
	if !ok {
		if _, err := s.Bucket(api.BucketOf(name)); err != nil {
			return nil, err
		}
		return nil, api.NoObject.Errorf("there is no such object")
	}
	if revision != 0 && o.Revision != revision {
		return nil, api.ConditionFailed.Errorf("the object is at revision %d, not %d", o.Revision, revision)
	}
	return o, nil
}

// WithDigest yields the objects whose content has that SHA-256.
func (s *State) WithDigest(digest string) iter.Seq[*Object] {
	return func(yield func(*Object) bool) {
		s.byDigest.Ascend(&Object{Digest: digest}, func(o *Object) bool { return o.Digest == digest && yield(o) })
	}
}

// Guard is what must hold for a name to be written.
type Guard struct {
	If             api.Condition
	ExistingBucket bool
}

// Allows checks a guard.
func (s *State) Allows(name string, g Guard) error {
	o, _ := s.objects.Get(&Object{Name: name})
	if _, err := s.Bucket(api.BucketOf(name)); err != nil && g.ExistingBucket {
		return err
	}
	switch {
	case g.If.Absent && o != nil:
		return api.ConditionFailed.Errorf("the object exists already")
	case g.If.Revision != 0 && (o == nil || o.Revision != g.If.Revision):
		return api.ConditionFailed.Errorf("the object is no longer at revision %d", g.If.Revision)
	}
	return nil
}

// setObject stores o, whose stripes it owns already, over any of its name.
func (s *State) setObject(o *Object, r *Result) {
	o.stamp(r)
	if old, ok := s.objects.Get(o); ok {
		s.dropObject(old)
	}
	s.editBucket(api.BucketOf(o.Name), r.Time, func(b *Bucket) {
		b.Objects, b.Bytes = b.Objects+1, b.Bytes+o.Size
		if !b.Dedup {
			o.Digest = ""
		}
	})
	s.objects.Set(o)
	s.countObject(o)
}

// countObject adds a stored object to what is derived from the records.
func (s *State) countObject(o *Object) {
	s.footprints += o.footprint()
	if o.Digest != "" {
		s.byDigest.Set(o)
	}
}

// stamp makes o the outcome of a command.
func (o *Object) stamp(r *Result) {
	o.Revision, o.Modified = r.Index, r.Time
	r.Object = &Object{Size: o.Size, CRC: o.CRC, ETag: o.ETag}
}

func (s *State) dropObject(o *Object) {
	s.objects.Delete(o)
	s.byDigest.Delete(o)
	s.footprints -= o.footprint()
	s.disown(o.Stripes, o.Name)
	s.editBucket(api.BucketOf(o.Name), 0, func(b *Bucket) { b.Objects, b.Bytes = b.Objects-1, b.Bytes-o.Size })
}

// Put commits an object, or a part of an upload, whose chunks are on their nodes.
type Put struct {
	// Object lacks its stripes, revision and time.
	Object  *Object
	Stripes []*Stripe
	Guard   Guard
	Upload  string
	Part    int
}

func (c *Put) apply(s *State, r *Result) error {
	o := c.Object
	owner, err := o.Name, s.Allows(o.Name, c.Guard)
	var upload *Upload
	if c.Upload != "" {
		upload, err = s.Upload(o.Name, c.Upload)
		owner = partOwner(o.Name, c.Upload, c.Part)
	}
	if err != nil {
		return err
	}
	for _, st := range c.Stripes {
		if s.Stripe(st.ID) != nil {
			return api.Internal.Errorf("stripe %s exists already", st.ID)
		}
		if slices.ContainsFunc(st.Chunks, func(c Chunk) bool { return !c.Hole() && !s.Leased(c.Epoch, c.Lease) }) {
			return errLeaseEnded()
		}
	}

	o.Stripes = make([]StripeID, len(c.Stripes))
	for i, st := range c.Stripes {
		o.Stripes[i] = st.ID
		st.Owners, st.Verified, st.Whole = []string{owner}, seconds(r.Time), seconds(r.Time)
		s.stripes.Set(st)
		s.countStripe(st, 1)
	}
	if upload != nil {
		s.setPart(upload, c.Part, o, r)
	} else {
		s.setObject(o, r)
	}
	return nil
}

// Delete removes an object.
type Delete struct {
	Name string
	If   api.Condition
}

func (c *Delete) apply(s *State, _ *Result) error {
	o, err := s.Object(c.Name, 0)
	if err == nil {
		err = s.Allows(c.Name, Guard{If: c.If})
	}
	if err == nil {
		s.dropObject(o)
	}
	return err
}

// Copy gives an object's stripes a second name.
type Copy struct {
	From, To string
	// Revision, unless 0, is the one that From must have.
	Revision uint64
	Guard    Guard
	// Replace takes Attributes instead of the source's.
	Replace    bool
	Attributes *api.Attributes
	// Link marks a proof of ownership, which takes nothing from the source but
	// its content. It is declined with NotFound, so that an upload can follow,
	// unless that content is still there and whole.
	Link bool
	ETag string
}

func (c *Copy) apply(s *State, r *Result) error {
	from, err := s.Object(c.From, c.Revision)
	if c.Link && (err != nil || !s.Intact(from)) {
		return api.NotFound.Errorf("the content must be uploaded")
	}
	if err != nil {
		return err
	}
	if err := s.Allows(c.To, c.Guard); err != nil {
		return err
	}
	o := *from
	o.Name = c.To
	if c.Replace || c.Link {
		o.Attributes = c.Attributes
	}
	if c.Link {
		o.ETag = c.ETag
	}
	s.own(o.Stripes, o.Name)
	s.setObject(&o, r)
	return nil
}

// Intact reports whether all of an object's chunks are usable.
func (s *State) Intact(o *Object) bool {
	return !slices.ContainsFunc(o.Stripes, func(id StripeID) bool {
		return slices.ContainsFunc(s.Stripe(id).Chunks, func(c Chunk) bool { return !c.Usable() })
	})
}
