package catalog

import (
	"iter"
	"slices"

	"github.com/vmihailenco/msgpack/v5"
)

// Owners lists the objects and parts that use a stripe, as fields. Copies can make it
// long, so it is read only where it is needed.
type Owners string

func (o Owners) all() iter.Seq[string] {
	return func(yield func(string) bool) {
		for f := fields(o); f != "" && yield(f.text()); {
		}
	}
}

func (o Owners) count() (n int) {
	for range o.all() {
		n++
	}
	return n
}

func (o Owners) has(owner string) bool {
	for other := range o.all() {
		if other == owner {
			return true
		}
	}
	return false
}

func (o Owners) with(owner string) Owners { return o + Owners(lengthOf(owner)+owner) }

// without takes away an owner's first entry, if it has one.
func (o Owners) without(owner string) Owners {
	for f := fields(o); f != ""; {
		if before := o[:len(o)-len(f)]; f.text() == owner {
			return before + Owners(f)
		}
	}
	return o
}

// EncodeMsgpack stores the owners as a list of strings.
func (o Owners) EncodeMsgpack(enc *msgpack.Encoder) error { return enc.Encode(slices.Collect(o.all())) }

// DecodeMsgpack reverses EncodeMsgpack.
func (o *Owners) DecodeMsgpack(dec *msgpack.Decoder) error {
	var list []string
	err := dec.Decode(&list)
	*o = Owners(appendTexts(make([]byte, 0, 128), list...))
	return err
}
