package catalog

import (
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

// A footprint is the memory that a record takes, on the high side. Apply never
// decides by one, so a later version may reckon otherwise and still replay this
// one's log.
const (
	// slotBytes is a record's place in a tree whose nodes are half full.
	slotBytes = 24

	// stripeBytes is the most that a packed stripe has beside its chunks, owners and
	// tokens, with its note.
	stripeBytes     = 80
	uploadBytes     = 64 + 16 + slotBytes
	partBytes       = 32 + 112 + slotBytes
	bucketBytes     = 48 + 64 + slotBytes
	releaseBytes    = 48 + slotBytes
	attributesBytes = 32
	// A map starts with room for mapFields, and may be half empty once it has grown.
	mapBytes, mapFields, fieldBytes = 336, 8, 80
)

// allocated allows for the size classes of Go's heap.
func allocated(n int) int64 {
	if n > 512 {
		n += n / 5
	}
	return int64(n+15) &^ 15
}

// footprint counts the stripe's most tokens from the start, so that a renewal needs
// no room. Its owners count for themselves.
func (st *Stripe) footprint() int64 {
	return shelved(stripeBytes + packedChunk*len(st.Chunks) + st.mostTokens())
}

// shelved allows for a record's share of a page, and for the page's size class.
func shelved(n int) int64 { return int64(n + n/5 + 8) }

func (o *Object) footprint(stored objectRecord) int64 {
	n := shelved(len(stored.key)+len(stored.value)) + ownerFootprint(o.Name, len(o.Stripes))
	if o.Digest != "" {
		n += shelved(len(o.Digest) + len(o.Name))
	}
	return n
}

func (p *Part) footprint() int64 {
	o := p.Content
	return partBytes + allocated(len(p.Upload)) + allocated(len(o.Name)) + allocated(len(o.ETag)) +
		allocated(len(o.Stripes)*len(StripeID{})) + ownerFootprint(p.owner(), len(o.Stripes))
}

// ownerFootprint covers an entry among the owners of that many stripes.
func ownerFootprint(owner string, stripes int) int64 {
	return int64(stripes * (2 + len(owner) + len(owner)/5))
}

func (u *Upload) footprint() int64 {
	return uploadBytes + allocated(len(u.Name)) + attributesFootprint(u.Attributes)
}

func attributesFootprint(a *api.Attributes) int64 {
	if a == nil {
		return 0
	}
	n := attributesBytes + allocated(len(a.ContentType))
	for _, fields := range []map[string]string{a.Headers, a.Metadata} {
		if len(fields) > mapFields {
			n += mapBytes + fieldBytes*int64(len(fields))
		} else if len(fields) > 0 {
			n += mapBytes
		}
		for name, value := range fields {
			n += allocated(len(name)) + allocated(len(value))
		}
	}
	return n
}

// Footprint estimates the memory that the catalog takes once its stripes hold
// their most tokens. It leaves out what has a bound of its own, such as the history
// of rounds and the remembered requests.
func (s *State) Footprint() int64 {
	return s.footprints + bucketBytes*int64(s.buckets.Len()) + releaseBytes*int64(s.released.Len())
}

// Room refuses if the catalog has reached a limit, of which 0 is none.
func (s *State) Room(limit int64) error {
	if limit == 0 || s.Footprint() < limit {
		return nil
	}
	return api.Full.Errorf("the catalog is at its limit of %s; delete objects, or raise catalog.max_size if the coordinators have the memory", console.Bytes(limit))
}

// Grows reports whether the command is one that a full catalog must refuse.
func (c *Command) Grows(s *State) bool {
	if c.SetDedup != nil {
		_, absent := s.Bucket(c.SetDedup.Name)
		return absent != nil
	}
	return c.Put != nil || c.Copy != nil || c.CreateUpload != nil || c.CreateBucket != nil
}
