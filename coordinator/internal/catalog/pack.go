package catalog

import (
	"bytes"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// packer encodes the records of which a snapshot has millions. It gives the same
// bytes as msgpack's reflection, several times as fast and with no garbage. It
// writes to memory, which cannot fail.
type packer struct {
	buf     bytes.Buffer
	enc     *msgpack.Encoder
	scratch []byte
	// header is where in buf the open map counts its fields, of which it may have 15.
	header int
}

func newPacker() *packer {
	p := new(packer)
	p.enc = newEncoder(&p.buf)
	return p
}

// open starts a map, and returns what close needs to go on with the one around it.
func (p *packer) open() (outer int) {
	outer, p.header = p.header, p.buf.Len()
	p.buf.WriteByte(msgpcode.FixedMapLow)
	return outer
}

func (p *packer) close(outer int) { p.header = outer }

// field starts a field if it is wanted, and reports whether it was.
func (p *packer) field(key string, wanted bool) bool {
	if wanted {
		p.buf.Bytes()[p.header]++
		_ = p.enc.EncodeString(key)
	}
	return wanted
}

func (p *packer) int(key string, n int64) {
	if p.field(key, n != 0) {
		_ = p.enc.EncodeInt(n)
	}
}

func (p *packer) uint(key string, n uint64) {
	if p.field(key, n != 0) {
		_ = p.enc.EncodeUint(n)
	}
}

func (p *packer) string(key, s string) {
	if p.field(key, s != "") {
		_ = p.enc.EncodeString(s)
	}
}

func (p *packer) bytes(key string, b []byte) {
	if p.field(key, len(b) > 0) {
		_ = p.enc.EncodeBytes(b)
	}
}

func (p *packer) stripe(st *Stripe) {
	defer p.close(p.open())
	p.bytes("id", st.ID[:])
	p.int("z", st.Size)
	p.scratch = st.Chunks.appendTo(p.scratch[:0])
	p.bytes("c", p.scratch)
	p.scratch = append(p.scratch[:0], st.Tokens...)
	p.bytes("t", p.scratch)
	if p.field("o", st.Owners != "") {
		_ = p.enc.EncodeArrayLen(st.Owners.count())
		for owner := range st.Owners.all() {
			_ = p.enc.EncodeString(owner)
		}
	}
	p.uint("b", st.Batch)
	p.uint("m", st.Moved)
	p.scratch = st.Shape.appendTo(p.scratch[:0])
	p.bytes("s", p.scratch)
	p.uint("g", uint64(st.Generation))
	p.uint("v", uint64(st.Verified))
	p.uint("w", uint64(st.Whole))
	p.uint("l", uint64(st.Lot))
}

func (p *packer) object(o *Object) {
	defer p.close(p.open())
	p.string("n", o.Name)
	p.int("z", o.Size)
	p.uint("r", o.Revision)
	p.int("t", o.Modified)
	if p.field("s", len(o.Stripes) > 0) {
		_ = p.enc.EncodeArrayLen(len(o.Stripes))
		for i := range o.Stripes {
			_ = p.enc.EncodeBytes(o.Stripes[i][:])
		}
	}
	if p.field("a", o.Attributes != nil) {
		_ = p.enc.Encode(o.Attributes)
	}
	p.string("e", o.ETag)
	p.string("d", o.Digest)
	p.uint("c", uint64(o.CRC))
}

func (p *packer) request(r *request) {
	defer p.close(p.open())
	p.bytes("id", r.ID[:])
	p.field("r", true)
	defer p.close(p.open())
	p.uint("i", r.Result.Index)
	p.int("t", r.Result.Time)
	if p.field("r", r.Result.Refusal != nil) {
		_ = p.enc.Encode(r.Result.Refusal)
	}
	p.uint("n", r.Result.Number)
	if p.field("o", r.Result.Object != nil) {
		p.object(r.Result.Object)
	}
}
