package catalog

import (
	"bufio"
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
	// load stores a record that is read, and reports whether it came in order.
	load func(*T) bool
	// loaded, unless nil, is called after the last.
	loaded func()
}

// treeTable is the section for a tree. count is told of each record that is read.
func treeTable[T any](tree *btree.BTreeG[*T], count ...func(*T)) tableOf[T] {
	return tableOf[T]{count: tree.Len(), all: tree.Scan, load: func(record *T) bool {
		tree.Load(record)
		for _, tell := range count {
			tell(record)
		}
		return true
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
		if !t.load(record) {
			return fmt.Errorf("a %s is out of order", reflect.TypeFor[T]().Name())
		}
	}
	if t.loaded != nil {
		t.loaded()
	}
	return err
}

// tables lists the sections in order. What they read shares memory with earlier.
func (s *State) tables(earlier *State) []table {
	parts := treeTable(s.parts, func(p *Part) { s.footprints += p.footprint() })
	parts.complete = func(p *Part) bool { return p.Content != nil }
	return []table{
		treeTable(s.buckets),
		s.stripeTable(earlier),
		s.objectTable(earlier),
		treeTable(s.uploads, func(u *Upload) { s.footprints += u.footprint() }),
		parts,
		treeTable(s.released),
		treeTable(s.credentials),
		treeTable(s.keys),
		s.requestTable(earlier),
	}
}

func (s *State) stripeTable(earlier *State) table {
	l := &loader[stripeNote]{shelf: &s.stripes, earlier: &earlier.stripes}
	return tableOf[Stripe]{
		count: s.stripes.count, all: s.Stripes(), pack: (*packer).stripe, loaded: l.flush,
		complete: func(st *Stripe) bool { return st.Shape != Shape{} },
		load: func(st *Stripe) bool {
			s.countStripe(st, 1)
			old, _ := earlier.stripes.get(st.ID.key())
			return l.add(st.record(old))
		},
	}
}

func (s *State) objectTable(earlier *State) table {
	l := &loader[struct{}]{shelf: &s.objects, earlier: &earlier.objects}
	return tableOf[Object]{
		count: s.objects.count, all: s.allObjects, pack: (*packer).object, loaded: l.flush,
		load: func(o *Object) bool {
			stored := o.record()
			s.countObject(o, stored)
			return l.add(stored)
		},
	}
}

func (s *State) requestTable(earlier *State) table {
	l := &loader[struct{}]{shelf: &s.requests, earlier: &earlier.requests}
	return tableOf[request]{
		count: s.requests.count, all: s.allRequests, pack: (*packer).request, loaded: l.flush,
		load: func(r *request) bool {
			s.age(r)
			return l.add(r.record())
		},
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
	for _, t := range s.tables(New()) {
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
// share the pages that have not changed, which are most unless tokens were renewed.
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
