package catalog

import (
	"strings"

	"github.com/holdfast/holdfast/internal/api"
)

// A page of stripes holds a dozen small ones, and a page of objects some fifty.
const stripePage, objectPage = 8 << 10, 4 << 10

// stripeRecord is a Stripe on its shelf, under its id. The value ends with its owners,
// and with tokens of which some may be spent.
type stripeRecord = item[stripeNote]

// stripeNote has all that a clean round or a restore changes.
type stripeNote struct {
	batch                       uint64
	verified, whole, generation uint32
	unspent                     uint32 // bytes at the end of the value
}

func (id StripeID) key() string { return string(id[:]) }

func stripeID(r stripeRecord) (id StripeID) {
	copy(id[:], r.key)
	return id
}

// record packs st. It keeps the value of an earlier record if that still serves.
func (st *Stripe) record(earlier stripeRecord) stripeRecord {
	head := st.Shape.appendTo(make([]byte, 0, 256))
	head = appendNumbers(head, uint64(st.Size), st.Moved, uint64(st.Lot), uint64(len(st.Chunks)))
	head = appendNumbers(st.Chunks.appendTo(head), uint64(len(st.Owners)))
	r := stripeRecord{st.ID.key(), earlier.value, stripeNote{st.Batch, st.Verified, st.Whole, st.Generation, uint32(len(st.Tokens))}}
	if len(r.value) >= len(head) && r.value[:len(head)] == string(head) {
		if tokens, ok := strings.CutPrefix(r.value[len(head):], string(st.Owners)); ok && strings.HasSuffix(tokens, string(st.Tokens)) {
			return r
		}
	}
	r.value = string(head) + string(st.Owners) + string(st.Tokens)
	return r
}

// unpackStripe takes one allocation for a stripe of the usual shape.
func unpackStripe(r stripeRecord) *Stripe {
	all := new(struct {
		Stripe
		chunks [6]Chunk
	})
	all.Chunks = all.chunks[:]
	all.unpack(r)
	return &all.Stripe
}

// unpack overwrites st, and what its Chunks point to.
func (st *Stripe) unpack(r stripeRecord) {
	f, n := fields(r.value), r.note
	st.ID, st.Batch, st.Verified, st.Whole, st.Generation = stripeID(r), n.batch, n.verified, n.whole, n.generation
	st.Shape = parseShape([]byte(f.take(packedShape)))
	st.Size, st.Moved, st.Lot = int64(f.number()), f.number(), uint16(f.number())
	st.Chunks = resize(st.Chunks, int(f.number()))
	for i := range st.Chunks {
		st.Chunks[i] = parseChunk([]byte(f.take(packedChunk)))
	}
	st.Owners = Owners(f.text())
	st.Tokens = Tokens(f[len(f)-int(n.unspent):])
}

// objectRecord is an Object on its shelf, under its name.
type objectRecord = item[struct{}]

// digestKey sorts the objects of one digest together, by name.
func digestKey(digest, name string) string { return lengthOf(digest) + digest + name }

func (o *Object) record() objectRecord {
	b := appendTexts(make([]byte, 0, 512), o.Digest, o.ETag)
	b = appendNumbers(b, uint64(o.Size), o.Revision, uint64(o.Modified), uint64(o.CRC), uint64(len(o.Stripes)))
	for _, id := range o.Stripes {
		b = append(b, id[:]...)
	}
	if a := o.Attributes; a != nil {
		b = appendMap(appendMap(appendTexts(b, a.ContentType), a.Headers), a.Metadata)
	}
	return objectRecord{key: o.Name, value: string(b)}
}

// unpackHead overwrites o but for its stripes and attributes, which it returns packed.
func (o *Object) unpackHead(r objectRecord) (stripes string, attributes fields) {
	f := fields(r.value)
	o.Name, o.Digest, o.ETag = r.key, f.text(), f.text()
	o.Size, o.Revision, o.Modified, o.CRC = int64(f.number()), f.number(), int64(f.number()), uint32(f.number())
	stripes = f.take(int(f.number()) * len(StripeID{}))
	return stripes, f
}

func unpackObject(r objectRecord) *Object {
	o := new(Object)
	o.unpack(r)
	return o
}

// unpack overwrites o, and what its Stripes point to.
func (o *Object) unpack(r objectRecord) {
	stripes, f := o.unpackHead(r)
	o.Stripes, o.Attributes = resize(o.Stripes, len(stripes)/len(StripeID{})), nil
	for i := range o.Stripes {
		stripes = stripes[copy(o.Stripes[i][:], stripes):]
	}
	if f != "" {
		o.Attributes = &api.Attributes{ContentType: f.text(), Headers: f.textMap(), Metadata: f.textMap()}
	}
}

// listed gives an object as a listing shows it: without headers and metadata.
func listed(r objectRecord) api.Object {
	var o Object
	_, attributes := o.unpackHead(r)
	d := o.Describe()
	if attributes != "" {
		d.ContentType = attributes.text()
	}
	return d
}

// resize returns n elements, in the memory of list if that has room.
func resize[List ~[]T, T any](list List, n int) List {
	if n > cap(list) {
		return make(List, n)
	}
	return list[:n]
}
