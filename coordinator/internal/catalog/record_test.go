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
		stripes, objects := rapid.Make[[2]Stripe]().Draw(t, "stripes"), rapid.Make[[2]Object]().Draw(t, "objects")
		st, o := &stripes[0], &objects[0]
		stored := st.record(stripes[1].record(stripeRecord{}))
		stored.unpack(&stripes[1])
		o.record().unpack(&objects[1])
		for _, got := range []*Stripe{stored.stripe(), &stripes[1]} {
			if !bytes.Equal(encoded(t, got), encoded(t, st)) {
				t.Fatalf("%+v comes back as %+v", st, got)
			}
		}
		for _, got := range []*Object{o.record().object(), &objects[1]} {
			if !bytes.Equal(encoded(t, got), encoded(t, o)) {
				t.Fatalf("%+v comes back as %+v", o, got)
			}
		}
		want := o.Describe()
		want.Headers, want.Metadata = nil, nil
		if got := o.record().listed(); !reflect.DeepEqual(got, want) {
			t.Fatalf("%+v is listed as %+v", want, got)
		}
	})
}
