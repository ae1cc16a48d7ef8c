package catalog

import (
	"bytes"
	"reflect"
	"testing"

	"pgregory.net/rapid"
)

func encoded[T any](t *rapid.T, record *T) []byte {
	var b bytes.Buffer
	if err := newEncoder(&b).Encode(record); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// The values are filled by reflection, so a new field that a record lacks fails this.
func TestRecordsLeaveNothingOut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		st, otherStripe := anyStripe(t), anyStripe(t)
		o, otherObject := rapid.Make[Object]().Draw(t, "object"), rapid.Make[Object]().Draw(t, "other")
		stored := st.record(otherStripe.record(stripeRecord{}))
		otherStripe.unpack(stored)
		otherObject.unpack(o.record())
		for _, got := range []*Stripe{unpackStripe(stored), &otherStripe} {
			if !bytes.Equal(encoded(t, got), encoded(t, &st)) {
				t.Fatalf("%+v comes back as %+v", st, got)
			}
		}
		for _, got := range []*Object{unpackObject(o.record()), &otherObject} {
			if !bytes.Equal(encoded(t, got), encoded(t, &o)) {
				t.Fatalf("%+v comes back as %+v", o, got)
			}
		}
		r, otherRequest := rapid.Make[request]().Draw(t, "request"), rapid.Make[request]().Draw(t, "other")
		r.Result.Index = max(r.Result.Index, 1)
		if otherRequest.unpack(r.record(), &otherObject); !bytes.Equal(encoded(t, &otherRequest), encoded(t, &r)) {
			t.Fatalf("%+v comes back as %+v", r, otherRequest)
		}
		want := o.Describe()
		want.Headers, want.Metadata = nil, nil
		if got := listed(o.record()); !reflect.DeepEqual(got, want) {
			t.Fatalf("%+v is listed as %+v", want, got)
		}
	})
}

// An edit may keep the stored value, and must then still show in full.
func TestAnEditedStripeComesBackAsEdited(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		st := anyStripe(t)
		stored := st.record(stripeRecord{})
		for range 10 {
			other := anyStripe(t)
			field := rapid.IntRange(0, reflect.TypeFor[Stripe]().NumField()).Draw(t, "field")
			if field < reflect.TypeFor[Stripe]().NumField() {
				reflect.ValueOf(&st).Elem().Field(field).Set(reflect.ValueOf(other).Field(field))
			} else {
				st.Tokens = st.Tokens[len(st.Tokens)/2:]
			}
			if stored = st.record(stored); !bytes.Equal(encoded(t, unpackStripe(stored)), encoded(t, &st)) {
				t.Fatalf("%+v comes back as %+v", st, unpackStripe(stored))
			}
		}
	})
}
