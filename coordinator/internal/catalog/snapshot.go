package catalog

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/tidwall/btree"
	"github.com/vmihailenco/msgpack/v5"
)

const snapshotMagic = "holdfast catalog"

// table is one section of a snapshot: a count, and that many records.
type table struct {
	write func(*msgpack.Encoder) error
	read  func(*msgpack.Decoder) error
}

func tableOf[T any](tree *btree.BTreeG[*T], derive func(*T)) table {
	return table{
		write: func(enc *msgpack.Encoder) error {
			err := enc.EncodeInt(int64(tree.Len()))
			tree.Scan(func(record *T) bool {
				err = errors.Join(err, enc.Encode(record))
				return err == nil
			})
			return err
		},
		read: func(dec *msgpack.Decoder) error {
			n, err := dec.DecodeInt()
			for ; err == nil && n > 0; n-- {
				record := new(T)
				if err = dec.Decode(record); err == nil {
					tree.Load(record)
					if derive != nil {
						derive(record)
					}
				}
			}
			return err
		},
	}
}

func (s *State) tables() []table {
	return []table{
		tableOf(s.buckets, nil),
		tableOf(s.stripes, func(st *Stripe) { s.count(st, 1) }),
		tableOf(s.objects, s.adopt),
		tableOf(s.uploads, nil),
		tableOf(s.parts, nil),
		tableOf(s.released, nil),
		tableOf(s.credentials, nil),
		tableOf(s.keys, nil),
		tableOf(s.requests, func(r *request) { s.byAge.Set(r) }),
	}
}

// adopt indexes an object from a snapshot, and lets it share its name's memory
// with its stripes, as it does when it is put.
func (s *State) adopt(o *Object) {
	if o.Digest != "" {
		s.byDigest.Set(o)
	}
	for _, id := range o.Stripes {
		if st := s.Stripe(id); st != nil && len(st.Owners) == 1 && st.Owners[0] == o.Name {
			st.Owners[0] = o.Name
		}
	}
}

// Snapshot writes the whole catalog. Equal catalogs give equal bytes.
func (s *State) Snapshot(w io.Writer) error {
	if _, err := w.Write(append([]byte(snapshotMagic), Format)); err != nil {
		return err
	}
	frames := &frameWriter{w: w}
	buf := bufio.NewWriterSize(frames, maxFrame)
	enc := newEncoder(buf)
	if err := enc.Encode(&s.Meta); err != nil {
		return err
	}
	for _, t := range s.tables() {
		if err := t.write(enc); err != nil {
			return err
		}
	}
	if err := buf.Flush(); err != nil {
		return err
	}
	return frames.frame(nil)
}

// Read reverses Snapshot. It reads r to its end.
func Read(r io.Reader) (*State, error) {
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
	for _, t := range s.tables() {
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
