package objects

import (
	"cmp"
	"context"
	"io"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/api"
)

// Reading is a range of one revision of an object.
type Reading struct {
	Object api.Object
	// Length is the bytes in the range.
	Length int64

	store   *Store
	stripes []*catalog.Stripe // that the range touches
	offset  int64             // in the first
}

// Open finds the object and the range that a request asks for.
func (s *Store) Open(ctx context.Context, request api.GetRequest) (*Reading, error) {
	view, err := s.catalog.Read(ctx)
	if err != nil {
		return nil, err
	}
	o, err := view.Object(request.Name, request.Revision)
	if err != nil {
		return nil, err
	}
	if request.Offset < 0 || request.Length < 0 {
		return nil, api.Invalid.Errorf("offset %d and length %d: expected 0 or more", request.Offset, request.Length)
	}
	if request.Offset > o.Size {
		return nil, api.BadRange.Errorf("offset %d is past the end of its %d bytes", request.Offset, o.Size)
	}
	rest := o.Size - request.Offset
	r := &Reading{Object: o.Describe(), Length: min(rest, cmp.Or(request.Length, rest)), store: s, offset: request.Offset}
	for i, kept := 0, int64(0); kept < r.offset+r.Length; i++ {
		if st := view.Stripe(o.Stripes[i]); st.Size <= r.offset && kept == 0 {
			r.offset -= st.Size
		} else {
			r.stripes, kept = append(r.stripes, st), kept+st.Size
		}
	}
	return r, nil
}

// Stream writes the range to w. If the object is replaced or deleted meanwhile,
// the nodes serve the old chunks from their trash.
func (r *Reading) Stream(ctx context.Context, w io.Writer) error {
	from, to := r.offset, r.offset+r.Length
	for _, st := range r.stripes {
		if start, end := max(from, 0), min(to, st.Size); start < end {
			current := cmp.Or(r.store.catalog.View().Stripe(st.ID), st) // chunks may have moved
			if err := r.store.mover.Read(ctx, current, w, start, end); err != nil {
				return err
			}
		}
		from, to = from-st.Size, to-st.Size
	}
	return nil
}
