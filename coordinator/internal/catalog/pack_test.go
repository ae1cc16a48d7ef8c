package catalog

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"
)

func packsLikeReflection[T any](t *rapid.T, record *T, pack func(*packer, *T)) {
	var want bytes.Buffer
	p := newPacker()
	pack(p, record)
	if err := newEncoder(&want).Encode(record); err != nil || !bytes.Equal(p.buf.Bytes(), want.Bytes()) {
		t.Fatalf("%+v is packed as\n%x, not\n%x: %v", record, p.buf.Bytes(), want.Bytes(), err)
	}
}

func anyStripe(t *rapid.T) Stripe {
	st := rapid.Make[Stripe]().Draw(t, "stripe")
	st.Owners = Owners(appendTexts(nil, rapid.Make[[]string]().Draw(t, "owners")...))
	return st
}

// The records are filled by reflection, so a new field that the packer lacks fails this.
func TestPackerLeavesNothingOut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		st, o, r := anyStripe(t), rapid.Make[Object]().Draw(t, "object"), rapid.Make[request]().Draw(t, "request")
		st.Shape.Layout.K, r.Result.Index = max(st.Shape.Layout.K, 1), max(r.Result.Index, 1)
		packsLikeReflection(t, &st, (*packer).stripe)
		packsLikeReflection(t, &o, (*packer).object)
		packsLikeReflection(t, &r, (*packer).request)
	})
}
