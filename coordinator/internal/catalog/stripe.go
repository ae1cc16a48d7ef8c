package catalog

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"iter"
	"strings"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/sharding"
)

// StripeID is drawn by package sharding. In the order of ids, stripes come at
// random, but small ones in runs that were written together.
type StripeID [16]byte

func (id StripeID) String() string { return hex.EncodeToString(id[:]) }

// Stripe is s chunks on s nodes, and the tokens that audit them.
type Stripe struct {
	ID     StripeID `msgpack:"id"`
	Size   int64    `msgpack:"z"`
	Chunks Chunks   `msgpack:"c"`
	// Tokens are the unspent ones.
	Tokens Tokens `msgpack:"t"`
	// Owners has an entry for each object or part that uses the stripe.
	Owners Owners `msgpack:"o"`
	// Batch is the index of the last Spend. Moved has a bit for each position
	// that got a new place since, whose challenge is therefore void.
	Batch uint64 `msgpack:"b"`
	Moved uint64 `msgpack:"m"`
	Shape Shape  `msgpack:"s"`
	// Generation counts the lots of tokens, and Lot is the size of the last.
	Generation uint32 `msgpack:"g"`
	// Verified is when k chunks were last found ok, and Whole when all were that
	// are not known to be damaged. Both are Unix seconds.
	Verified uint32 `msgpack:"v"`
	Whole    uint32 `msgpack:"w"`
	Lot      uint16 `msgpack:"l"`
}

// Shape is all that decided a stripe's bytes and tokens.
type Shape struct {
	Layout sharding.Layout
	Scheme collusion.Scheme
	Family fingerprint.Family
}

const packedShape = 13

// MarshalBinary packs the shape, which every stripe repeats, into 13 bytes.
func (sh Shape) MarshalBinary() ([]byte, error) {
	return sh.appendTo(make([]byte, 0, packedShape)), nil
}

func (sh Shape) appendTo(b []byte) []byte {
	l, sc := sh.Layout, sh.Scheme
	b = append(b, l.Format, l.K, l.M, l.Matrix, l.KeyID, byte(sc.Protocol), sc.R, sc.E, byte(sh.Family))
	return binary.LittleEndian.AppendUint32(b, l.Block)
}

// UnmarshalBinary reverses MarshalBinary.
func (sh *Shape) UnmarshalBinary(b []byte) error {
	if len(b) != packedShape {
		return errors.New("a stripe's shape has the wrong length")
	}
	*sh = parseShape(b)
	return sh.Layout.Check()
}

func parseShape(b []byte) Shape {
	return Shape{
		Layout: sharding.Layout{Format: b[0], K: b[1], M: b[2], Matrix: b[3], KeyID: b[4], Block: binary.LittleEndian.Uint32(b[9:])},
		Scheme: collusion.Scheme{Protocol: collusion.Protocol(b[5]), R: b[6], E: b[7]},
		Family: fingerprint.Family(b[8]),
	}
}

// ChunkSize is the sealed size of each chunk.
func (st *Stripe) ChunkSize() int64 { return st.Shape.Layout.ChunkSize(st.Size) }

// Names yields the object that each owner is, or is a part of.
func (st *Stripe) Names() iter.Seq[string] {
	return func(yield func(string) bool) {
		for owner := range st.Owners.all() {
			if name, _, _ := strings.Cut(owner, partMark); !yield(name) {
				return
			}
		}
	}
}

// Stripe returns a copy of the stripe with that id, or nil.
func (s *State) Stripe(id StripeID) *Stripe {
	r, ok := s.stripes.get(id.key())
	if !ok {
		return nil
	}
	return unpackStripe(r)
}

// Stripes yields the stripes in order. It makes no garbage: each one overwrites the
// one before, so none may be kept.
func (s *State) Stripes() iter.Seq[*Stripe] {
	return func(yield func(*Stripe) bool) {
		st := new(Stripe)
		for r := range s.stripes.from("") {
			if st.unpack(r); !yield(st) {
				return
			}
		}
	}
}

// StripeCount is the number of stripes.
func (s *State) StripeCount() int { return s.stripes.count }

// editStripe replaces a stripe with an edited copy. The copy shares its Chunks.
func (s *State) editStripe(old *Stripe, edit func(*Stripe)) *Stripe {
	st := *old
	edit(&st)
	s.countStripe(old, -1)
	s.countStripe(&st, 1)
	stored, _ := s.stripes.get(st.ID.key())
	s.stripes.set(st.record(stored))
	return &st
}

// countStripe adds a stripe to the totals, or takes it away.
func (s *State) countStripe(st *Stripe, sign int64) {
	s.TokenBytes += sign * int64(len(st.Tokens))
	s.footprints += sign * st.footprint()
	size := st.ChunkSize()
	for position, c := range st.Chunks {
		if c.Hole() {
			s.Holes += sign
			continue
		}
		if st.Doubles(position) {
			s.Doubles += sign
		}
		if grow := int(c.Node) - len(s.loads); grow > 0 {
			s.loads = append(s.loads, make([]Load, grow)...)
		}
		load := &s.loads[c.Node-1]
		load.Chunks += sign
		load.Bytes += sign * size
		if c.Fault != Sound {
			load.Damaged += sign
		}
		if c.Unproven >= UnprovenLimit {
			load.Unproven += sign
		}
	}
}

// own adds an owner to each of the stripes.
func (s *State) own(ids []StripeID, owner string) {
	for _, id := range ids {
		s.editStripe(s.Stripe(id), func(st *Stripe) { st.Owners = st.Owners.with(owner) })
	}
}

// disown reverses own. A stripe that loses its last owner goes, and its chunks
// are released.
func (s *State) disown(ids []StripeID, owner string) {
	for _, id := range ids {
		st := s.Stripe(id)
		if others := st.Owners.without(owner); others != "" {
			s.editStripe(st, func(st *Stripe) { st.Owners = others })
			continue
		}
		s.countStripe(st, -1)
		s.stripes.delete(id.key())
		for position := range st.Chunks {
			s.release(st, position)
		}
	}
}
