package catalog

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"reflect"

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

// tableOf is a section of records of the type T.
type tableOf[T any] struct {
	count int
	all   iter.Seq[*T]
	// pack, unless nil, encodes a record faster than reflection does.
	pack func(*packer, *T)
	// complete, unless nil, reports whether a record that is read has the fields that all must have.
	complete func(*T) bool
	// load stores a record that is read. They come in order.
	load func(*T)
}

// treeTable is the section for a tree. loaded is told of each record that is read.
func treeTable[T any](tree *btree.BTreeG[*T], loaded ...func(*T)) tableOf[T] {
	return tableOf[T]{count: tree.Len(), all: tree.Scan, load: func(record *T) {
		tree.Load(record)
		for _, tell := range loaded {
			tell(record)
		}
	}}
}

func (t tableOf[T]) write(w io.Writer) error {
	p := newPacker()
	err := p.enc.EncodeInt(int64(t.count))
	for record := range t.all {
		if t.pack != nil {
			t.pack(p, record)
		} else {
			err = p.enc.Encode(record)
		}
		if err == nil && p.buf.Len() >= maxFrame {
			_, err = p.buf.WriteTo(w)
		}
		if err != nil {
			return err
		}
	}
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
		t.load(record)
	}
	return err
}

// tables lists the sections in order. What they read shares memory with earlier.
func (s *State) tables(earlier *State) []table {
	parts := treeTable(s.parts, func(p *Part) { s.footprints += p.footprint() })
	parts.complete = func(p *Part) bool { return p.Content != nil }
	requests := treeTable(s.requests, func(r *request) { s.byAge.Set(r) })
	requests.pack = (*packer).request
	return []table{
		treeTable(s.buckets),
		tableOf[Stripe]{
			count: s.stripes.Len(), all: s.Glance(), pack: (*packer).stripe,
			complete: func(st *Stripe) bool { return st.Shape != Shape{} }, load: func(st *Stripe) { s.loadStripe(st, earlier) },
		},
		tableOf[Object]{count: s.objects.Len(), all: s.glanceAtObjects, pack: (*packer).object, load: func(o *Object) { s.loadObject(o, earlier) }},
		treeTable(s.uploads, func(u *Upload) { s.footprints += u.footprint() }),
		parts,
		treeTable(s.released),
		treeTable(s.credentials),
		treeTable(s.keys),
		requests,
	}
}

// glanceAtObjects is Glance for objects.
func (s *State) glanceAtObjects(yield func(*Object) bool) {
	o := new(Object)
	s.objects.Scan(func(r objectRecord) bool {
		r.unpack(o)
		return yield(o)
	})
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

// loadStripe stores st, in the memory of an earlier catalog where that has the same.
func (s *State) loadStripe(st *Stripe, earlier *State) {
	old, _ := earlier.stripes.Get(stripeRecord{id: st.ID})
	if len(st.Tokens) > 0 && bytes.HasSuffix(old.tokens, st.Tokens) {
		st.Tokens = old.tokens[len(old.tokens)-len(st.Tokens):]
	}
	s.stripes.Load(st.record(old))
	s.countStripe(st, 1)
}

// loadObject does so for an object.
func (s *State) loadObject(o *Object, earlier *State) {
	r := o.record()
	if old, _ := earlier.objects.Get(r); old == r {
		r = old
	}
	s.objects.Load(r)
	s.countObject(r)
}
