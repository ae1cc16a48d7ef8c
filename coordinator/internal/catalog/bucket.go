package catalog

import (
	"iter"
	"strings"

	"github.com/holdfast/holdfast/internal/api"
)

// Bucket is a namespace of objects.
type Bucket struct {
	Name           string
	Created        int64
	Dedup          bool
	Objects, Bytes int64
}

// Bucket returns the bucket of that name.
func (s *State) Bucket(name string) (*Bucket, error) {
	b, ok := s.buckets.Get(&Bucket{Name: name})
	if !ok {
		return nil, api.NoBucket.Errorf("there is no bucket %q", name)
	}
	return b, nil
}

// Buckets yields all buckets in order.
func (s *State) Buckets() iter.Seq[*Bucket] { return s.buckets.Scan }

// editBucket replaces a bucket with an edited copy, making it if need be.
func (s *State) editBucket(name string, now int64, edit func(*Bucket)) {
	b := Bucket{Name: strings.Clone(name), Created: now}
	if old, ok := s.buckets.Get(&b); ok {
		b = *old
	}
	edit(&b)
	s.buckets.Set(&b)
}

// CreateBucket makes an empty bucket.
type CreateBucket struct{ Name string }

func (c *CreateBucket) apply(s *State, r *Result) error {
	if _, err := s.Bucket(c.Name); err == nil {
		return api.Exists.Errorf("the bucket exists already")
	}
	s.editBucket(c.Name, r.Time, func(*Bucket) {})
	return nil
}

// SetDedup turns deduplication on or off, making the bucket if need be.
type SetDedup struct {
	Name  string
	Dedup bool
}

func (c *SetDedup) apply(s *State, r *Result) error {
	s.editBucket(c.Name, r.Time, func(b *Bucket) { b.Dedup = c.Dedup })
	return nil
}

// DeleteBucket removes a bucket without objects, and aborts its uploads.
type DeleteBucket struct{ Name string }

func (c *DeleteBucket) apply(s *State, _ *Result) error {
	b, err := s.Bucket(c.Name)
	if err != nil {
		return err
	}
	if b.Objects > 0 {
		return api.NotEmpty.Errorf("the bucket still holds objects (%d)", b.Objects)
	}
	s.uploads.Copy().Ascend(&Upload{Name: c.Name + "/"}, func(u *Upload) bool {
		inside := api.BucketOf(u.Name) == c.Name
		if inside {
			s.dropUpload(u)
		}
		return inside
	})
	s.buckets.Delete(b)
	return nil
}

// Contents sums up all buckets.
func (s *State) Contents() (objects, bytes int64) {
	for b := range s.Buckets() {
		objects, bytes = objects+b.Objects, bytes+b.Bytes
	}
	return objects, bytes
}
