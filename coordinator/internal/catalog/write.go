package catalog

import (
	"slices"

	"github.com/holdfast/holdfast/internal/api"
)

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
		st.Owners, st.Verified, st.Whole = Owners("").with(owner), seconds(r.Time), seconds(r.Time)
		s.stripes.set(st.record(stripeRecord{}))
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
	o, err := s.Object(c.From, c.Revision)
	if c.Link && (err != nil || !s.Intact(o)) {
		return api.NotFound.Errorf("the content must be uploaded")
	}
	if err != nil {
		return err
	}
	if err := s.Allows(c.To, c.Guard); err != nil {
		return err
	}
	o.Name = c.To
	if c.Replace || c.Link {
		o.Attributes = c.Attributes
	}
	if c.Link {
		o.ETag = c.ETag
	}
	s.own(o.Stripes, o.Name)
	s.setObject(o, r)
	return nil
}
