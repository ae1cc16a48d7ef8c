package server

import (
	"cmp"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/objects"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

func describeBucket(b *catalog.Bucket) api.Bucket {
	return api.Bucket{Name: b.Name, Created: catalog.Time(b.Created), Dedup: b.Dedup, Objects: b.Objects, Bytes: b.Bytes}
}

// find looks up an object for a caller.
func (s *server) find(c *call, name string) (*catalog.State, *catalog.Object, error) {
	view, err := s.read(c, c.object(name))
	if err != nil {
		return nil, nil, err
	}
	o, err := view.Object(name, 0)
	return view, o, err
}

func (s *server) objectRoutes() {
	handle(s, api.Buckets, identity.Read, func(c *call, _ api.None) ([]api.Bucket, error) {
		view, err := s.read(c)
		if err != nil {
			return nil, err
		}
		list := []api.Bucket{}
		for b := range view.Buckets() {
			if c.sees(b.Name) {
				list = append(list, describeBucket(b))
			}
		}
		return list, nil
	})
	handle(s, api.StatBucket, identity.Read, func(c *call, r api.Name) (api.Bucket, error) {
		view, err := s.read(c, c.bucket(r.Name))
		if err != nil {
			return api.Bucket{}, err
		}
		b, err := view.Bucket(r.Name)
		if err != nil {
			return api.Bucket{}, err
		}
		return describeBucket(b), nil
	})
	handle(s, api.CreateBucket, identity.Write, func(c *call, r api.Name) (api.None, error) {
		return s.do(c, catalog.Command{CreateBucket: &catalog.CreateBucket{Name: r.Name}}, c.bucket(r.Name))
	})
	handle(s, api.DeleteBucket, identity.Write, func(c *call, r api.Name) (api.None, error) {
		return s.do(c, catalog.Command{DeleteBucket: &catalog.DeleteBucket{Name: r.Name}}, c.bucket(r.Name))
	})
	// Deduplication tells a bucket's writers what other buckets hold.
	handle(s, api.SetDedup, identity.Admin, func(c *call, r api.DedupRequest) (api.None, error) {
		return s.do(c, catalog.Command{SetDedup: &catalog.SetDedup{Name: r.Bucket, Dedup: r.Dedup}}, c.bucket(r.Bucket), c.unlimited())
	})

	handle(s, api.List, identity.Read, func(c *call, r api.ListRequest) (api.Page, error) {
		view, err := s.read(c, c.bucket(r.Bucket), api.CheckListing(r.ListOptions))
		if err != nil {
			return api.Page{}, err
		}
		return view.List(r.Bucket, r.ListOptions)
	})
	handle(s, api.Stat, identity.Read, func(c *call, r api.Name) (api.Object, error) {
		_, o, err := s.find(c, r.Name)
		if err != nil {
			return api.Object{}, err
		}
		return o.Describe(), nil
	})
	handle(s, api.Inspect, identity.Read, func(c *call, r api.Name) (api.Detail, error) {
		view, o, err := s.find(c, r.Name)
		if err != nil {
			return api.Detail{}, err
		}
		return view.Inspect(o), nil
	})
	handle(s, api.Delete, identity.Write, func(c *call, r api.DeleteRequest) (api.None, error) {
		return s.do(c, catalog.Command{Delete: &catalog.Delete{Name: r.Name, If: r.If}}, c.object(r.Name))
	})
	handle(s, api.Copy, identity.Write, func(c *call, r api.CopyRequest) (api.Object, error) {
		attributes := *cmp.Or(r.Attributes, new(api.Attributes))
		result, err := s.write(c, catalog.Command{Copy: &catalog.Copy{
			From: r.From, To: r.To, Revision: r.Revision, Guard: catalog.Guard{If: r.If, ExistingBucket: r.ExistingBucket},
			Replace: r.Attributes != nil, Attributes: catalog.Keep(attributes),
		}}, c.object(r.From), c.object(r.To), api.CheckAttributes(attributes))
		return objects.Written(r.To, attributes, result), err
	})
	handle(s, api.Claim, identity.Write, func(c *call, r api.ClaimRequest) (api.ClaimChallenge, error) {
		if err := cmp.Or(c.object(r.Name), api.CheckAttributes(r.Attributes)); err != nil {
			return api.ClaimChallenge{}, err
		}
		return s.Objects.Claim(c, c.who.Name, r)
	})
	handle(s, api.Prove, identity.Write, func(c *call, r api.ClaimProof) (api.Object, error) {
		if err := r.Check(); err != nil {
			return api.Object{}, err
		}
		return s.Objects.Prove(c, c.id(), c.who.Name, r)
	})
}
