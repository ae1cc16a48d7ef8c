package catalog

import (
	"iter"
	"slices"
	"strings"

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

// find returns the object of that name, or nil.
func (s *State) find(name string) *Object {
	r, ok := s.objects.get(name)
	if !ok {
		return nil
	}
	return unpackObject(r)
}

// allObjects yields the objects in order. Each one overwrites the one before.
func (s *State) allObjects(yield func(*Object) bool) {
	o := new(Object)
	for r := range s.objects.from("") {
		if o.unpack(r); !yield(o) {
			return
		}
	}
}

// Object returns the object of that name, if it has the revision or that is 0.
func (s *State) Object(name string, revision uint64) (*Object, error) {
	o := s.find(name)
	if o == nil {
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
		prefix := digestKey(digest, "")
		for r := range s.byDigest.from(prefix) {
			if name, ok := strings.CutPrefix(r.key, prefix); !ok || !yield(s.find(name)) {
				return
			}
		}
	}
}

// Guard is what must hold for a name to be written.
type Guard struct {
	If             api.Condition
	ExistingBucket bool
}

// Allows checks a guard.
func (s *State) Allows(name string, g Guard) error {
	if g.ExistingBucket {
		if _, err := s.Bucket(api.BucketOf(name)); err != nil {
			return err
		}
	}
	if g.If == (api.Condition{}) {
		return nil
	}
	switch o := s.find(name); {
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
	if old := s.find(o.Name); old != nil {
		s.dropObject(old)
	}
	s.editBucket(api.BucketOf(o.Name), r.Time, func(b *Bucket) {
		b.Objects, b.Bytes = b.Objects+1, b.Bytes+o.Size
		if !b.Dedup {
			o.Digest = ""
		}
	})
	stored := o.record()
	s.objects.set(stored)
	s.countObject(o, stored)
}

// countObject adds a stored object to what is derived from the records.
func (s *State) countObject(o *Object, stored objectRecord) {
	s.footprints += o.footprint(stored)
	if o.Digest != "" {
		s.byDigest.set(objectRecord{key: digestKey(o.Digest, o.Name)})
	}
}

// stamp makes o the outcome of a command.
func (o *Object) stamp(r *Result) {
	o.Revision, o.Modified = r.Index, r.Time
	r.Object = &Object{Size: o.Size, CRC: o.CRC, ETag: o.ETag}
}

func (s *State) dropObject(o *Object) {
	s.objects.delete(o.Name)
	s.byDigest.delete(digestKey(o.Digest, o.Name))
	s.footprints -= o.footprint(o.record())
	s.disown(o.Stripes, o.Name)
	s.editBucket(api.BucketOf(o.Name), 0, func(b *Bucket) { b.Objects, b.Bytes = b.Objects-1, b.Bytes-o.Size })
}

// Intact reports whether all of an object's chunks are usable.
func (s *State) Intact(o *Object) bool {
	return !slices.ContainsFunc(o.Stripes, func(id StripeID) bool {
		return slices.ContainsFunc(s.Stripe(id).Chunks, func(c Chunk) bool { return !c.Usable() })
	})
}
