package catalog

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/holdfast/holdfast/internal/api"
)

// The catalog keeps its millions of stripes and objects packed into strings. The
// garbage collector does not look inside those, so a collection stays short however
// large the catalog is. This form never leaves memory.

// stripeRecord is a stored Stripe. What a clean round changes lies outside packed,
// so that the round makes no new strings.
type stripeRecord struct {
	id              StripeID
	packed          string
	tokens          []byte
	batch           uint64
	verified, whole uint32
}

func (r stripeRecord) before(other stripeRecord) bool { return bytes.Compare(r.id[:], other.id[:]) < 0 }

// record packs st. It shares the string of an earlier record if that is still right.
func (st *Stripe) record(earlier stripeRecord) stripeRecord {
	b := st.Shape.appendTo(make([]byte, 0, 512))
	b = appendNumbers(b, uint64(st.Size), st.Moved, uint64(st.Generation), uint64(st.Lot), uint64(len(st.Chunks)), uint64(len(st.Owners)))
	b = appendTexts(st.Chunks.appendTo(b), st.Owners...)
	r := stripeRecord{st.ID, earlier.packed, st.Tokens, st.Batch, st.Verified, st.Whole}
	if r.packed != string(b) {
		r.packed = string(b)
	}
	return r
}

// stripe unpacks the record. A stripe of the usual shape takes one allocation.
func (r stripeRecord) stripe() *Stripe {
	all := new(struct {
		Stripe
		chunks [6]Chunk
		owners [1]string
	})
	all.Chunks, all.Owners = all.chunks[:], all.owners[:]
	r.unpack(&all.Stripe)
	return &all.Stripe
}

// unpack overwrites st, and what its Chunks and Owners point to.
func (r stripeRecord) unpack(st *Stripe) {
	f := fields(r.packed)
	st.ID, st.Tokens, st.Batch, st.Verified, st.Whole = r.id, r.tokens, r.batch, r.verified, r.whole
	st.Shape = parseShape([]byte(f.take(packedShape)))
	st.Size, st.Moved, st.Generation, st.Lot = int64(f.number()), f.number(), uint32(f.number()), uint16(f.number())
	st.Chunks, st.Owners = resize(st.Chunks, int(f.number())), resize(st.Owners, int(f.number()))
	for i := range st.Chunks {
		st.Chunks[i] = parseChunk([]byte(f.take(packedChunk)))
	}
	for i := range st.Owners {
		st.Owners[i] = f.text()
	}
}

// objectRecord is a stored Object. It starts with the name and the digest, by which
// the trees sort.
type objectRecord string

// objectKey sorts as an object of that name and digest does.
func objectKey(name, digest string) objectRecord {
	return objectRecord(appendTexts(make([]byte, 0, 256), name, digest))
}

func (r objectRecord) name() string {
	f := fields(r)
	return f.text()
}

func (r objectRecord) digest() string {
	f := fields(r)
	f.text()
	return f.text()
}

func (o *Object) record() objectRecord {
	b := appendTexts(make([]byte, 0, 512), o.Name, o.Digest, o.ETag)
	b = appendNumbers(b, uint64(o.Size), o.Revision, uint64(o.Modified), uint64(o.CRC), uint64(len(o.Stripes)))
	for _, id := range o.Stripes {
		b = append(b, id[:]...)
	}
	if a := o.Attributes; a != nil {
		b = appendMap(appendMap(appendTexts(b, a.ContentType), a.Headers), a.Metadata)
	}
	return objectRecord(b)
}

// head unpacks the fields that come before the stripes, and returns the rest.
func (r objectRecord) head() (Object, fields) {
	f := fields(r)
	o := Object{Name: f.text(), Digest: f.text(), ETag: f.text(), Size: int64(f.number()), Revision: f.number(), Modified: int64(f.number()), CRC: uint32(f.number())}
	return o, f
}

func (r objectRecord) object() *Object {
	o := new(Object)
	r.unpack(o)
	return o
}

// unpack overwrites o, and what its Stripes point to.
func (r objectRecord) unpack(o *Object) {
	head, f := r.head()
	head.Stripes = resize(o.Stripes, int(f.number()))
	*o = head
	for i := range o.Stripes {
		copy(o.Stripes[i][:], f.take(len(StripeID{})))
	}
	if f != "" {
		o.Attributes = &api.Attributes{ContentType: f.text(), Headers: f.textMap(), Metadata: f.textMap()}
	}
}

// listed gives the object as a listing shows it: without headers and metadata.
func (r objectRecord) listed() api.Object {
	o, f := r.head()
	d := o.Describe()
	if f.take(int(f.number()) * len(StripeID{})); f != "" {
		d.ContentType = f.text()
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

func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

func appendTexts(b []byte, texts ...string) []byte {
	for _, text := range texts {
		b = append(binary.AppendUvarint(b, uint64(len(text))), text...)
	}
	return b
}

func appendMap(b []byte, m map[string]string) []byte {
	if b = appendNumbers(b, uint64(len(m))); len(m) == 0 {
		return b
	}
	for _, name := range slices.Sorted(maps.Keys(m)) {
		b = appendTexts(b, name, m[name])
	}
	return b
}

// fields is the unread part of a record. The strings that it gives keep the whole
// record in memory, so clone one that is to be stored elsewhere.
type fields string

func (f *fields) take(n int) string {
	taken := (*f)[:n]
	*f = (*f)[n:]
	return string(taken)
}

func (f *fields) number() (n uint64) {
	for shift := 0; ; shift += 7 {
		b := f.take(1)[0]
		if n |= uint64(b&0x7f) << shift; b < 0x80 {
			return n
		}
	}
}

func (f *fields) text() string { return f.take(int(f.number())) }

func (f *fields) textMap() map[string]string {
	n := int(f.number())
	if n == 0 {
		return nil
	}
	m := make(map[string]string, n)
	for range n {
		name := f.text()
		m[name] = f.text()
	}
	return m
}
