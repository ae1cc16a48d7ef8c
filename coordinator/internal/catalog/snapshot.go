package catalog

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"

	"github.com/tidwall/btree"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/holdfast/holdfast/internal/formats"
)

const snapshotMagic = "holdfast catalog"

// table is one section of a snapshot: a count, and that many records.
type table interface {
	write(io.Writer) error
	read(*msgpack.Decoder) error
}

type tableOf[T any] struct {
	tree *btree.BTreeG[*T]
	// pack, unless nil, encodes a record faster than reflection does.
	pack func(*packer, *T)
	// complete, unless nil, reports whether a record that is read has the fields that all must have.
	complete func(*T) bool
	// loaded, unless nil, gets each record that is read, and returns the one to store.
	loaded func(*T) *T
}

func (t tableOf[T]) write(w io.Writer) error {
	p := newPacker()
	err := p.enc.EncodeInt(int64(t.tree.Len()))
	t.tree.Scan(func(record *T) bool {
		if t.pack != nil {
			t.pack(p, record)
		} else {
			err = p.enc.Encode(record)
		}
		if err == nil && p.buf.Len() >= maxFrame {
			_, err = p.buf.WriteTo(w)
		}
		return err == nil
	})
	if err == nil {
		_, err = p.buf.WriteTo(w)
	}
	return err
}

func (t tableOf[T]) read(dec *msgpack.Decoder) error {
	n, err := dec.DecodeInt()
	for ; err == nil && n > 0; n-- {
		record := new(T)
		if err := dec.Decode(record); err != nil {
			return err
		}
		if t.complete != nil && !t.complete(record) {
			return fmt.Errorf("a %s lacks some of its fields", reflect.TypeFor[T]().Name())
		}
		if t.loaded != nil {
			record = t.loaded(record)
		}
		t.tree.Load(record)
	}
	return err
}

// tables lists the sections in order. What they read shares memory with earlier.
func (s *State) tables(earlier *State) []table {
	return []table{
		tableOf[Bucket]{tree: s.buckets},
		tableOf[Stripe]{tree: s.stripes, pack: (*packer).stripe, complete: func(st *Stripe) bool { return st.Shape != Shape{} }, loaded: func(st *Stripe) *Stripe {
			st = shareStripe(st, earlier)
			s.countStripe(st, 1)
			return st
		}},
		tableOf[Object]{tree: s.objects, pack: (*packer).object, loaded: func(o *Object) *Object {
			o = s.shareObject(o, earlier)
			s.countObject(o)
			return o
		}},
		tableOf[Upload]{tree: s.uploads, loaded: func(u *Upload) *Upload { s.footprints += u.footprint(); return u }},
		tableOf[Part]{tree: s.parts, complete: func(p *Part) bool { return p.Content != nil }, loaded: func(p *Part) *Part {
			s.footprints += p.footprint()
			return p
		}},
		tableOf[Release]{tree: s.released},
		tableOf[Credential]{tree: s.credentials},
		tableOf[AccessKey]{tree: s.keys},
		tableOf[request]{tree: s.requests, pack: (*packer).request, loaded: func(r *request) *request { s.byAge.Set(r); return r }},
	}
}

// Snapshot writes the whole catalog. Equal catalogs give equal bytes.
func (s *State) Snapshot(w io.Writer) error {
	if _, err := w.Write(append([]byte(snapshotMagic), formats.Catalog)); err != nil {
		return err
	}
	frames := &frameWriter{w: w}
	buf := bufio.NewWriterSize(frames, maxFrame)
	if err := newEncoder(buf).Encode(&s.Meta); err != nil {
		return err
	}
	for _, t := range s.tables(nil) {
		if err := t.write(buf); err != nil {
			return err
		}
	}
	if err := buf.Flush(); err != nil {
		return err
	}
	return frames.frame(nil)
}

// Read reverses Snapshot. It reads r to its end.
func Read(r io.Reader) (*State, error) { return ReadOver(r, New()) }

// ReadOver is Read for a snapshot that is to replace an earlier catalog. The two
// share what has not changed, so that a coordinator that catches up does not need
// the memory for both.
func ReadOver(r io.Reader, earlier *State) (*State, error) {
	header := make([]byte, len(snapshotMagic)+1)
	if _, err := io.ReadFull(r, header); err != nil {
		return nil, fmt.Errorf("reading the catalog's snapshot: %w", err)
	}
	if string(header[:len(snapshotMagic)]) != snapshotMagic {
		return nil, errors.New("this is not a snapshot of a holdfast catalog")
	}
	if err := checkFormat("catalog's snapshot", header[len(snapshotMagic)]); err != nil {
		return nil, err
	}
	buf := bufio.NewReader(&frameReader{r: r})
	s, dec := New(), msgpack.NewDecoder(buf)
	err := dec.Decode(&s.Meta)
	for _, t := range s.tables(earlier) {
		if err == nil {
			err = t.read(dec)
		}
	}
	if err == nil {
		var rest int64
		if rest, err = io.Copy(io.Discard, io.MultiReader(buf, r)); rest > 0 {
			err = errors.New("it goes on past its end")
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the catalog's snapshot is damaged: %w", err)
	}
	return s, nil
}

// shareStripe returns a stripe equal to st, made of the earlier one's memory where it
// can be.
func shareStripe(st *Stripe, earlier *State) *Stripe {
	old, ok := earlier.stripes.Get(st)
	if !ok {
		return st
	}
	if len(st.Tokens) > 0 && bytes.HasSuffix(old.Tokens, st.Tokens) {
		st.Tokens = old.Tokens[len(old.Tokens)-len(st.Tokens):]
	}
	if slices.Equal(st.Chunks, old.Chunks) {
		st.Chunks = old.Chunks
	}
	if slices.Equal(st.Owners, old.Owners) {
		st.Owners = old.Owners
	}
	if reflect.DeepEqual(st, old) {
		return old
	}
	return st
}

// shareObject returns an object equal to o: the earlier one, or else one that has
// its name in common with its first stripe, as it does when it is put.
func (s *State) shareObject(o *Object, earlier *State) *Object {
	if old, ok := earlier.objects.Get(o); ok && reflect.DeepEqual(o, old) {
		return old
	}
	if len(o.Stripes) > 0 {
		if st := s.Stripe(o.Stripes[0]); st != nil && len(st.Owners) > 0 && st.Owners[0] == o.Name {
			o.Name = st.Owners[0]
		}
	}
	return o
}
