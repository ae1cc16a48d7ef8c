package nodeapi

import (
	"encoding/binary"
	"errors"
	"math"
)

var errMalformed = errors.New("malformed message")

// A decoder takes fields off a message that is already bounded in size. After
// the first fault it returns zeros, so callers check only once, with end.
type decoder struct {
	rest []byte
	bad  bool
}

func (d *decoder) fail() { d.rest, d.bad = nil, true }

func (d *decoder) more() bool { return len(d.rest) > 0 }

func (d *decoder) end() error {
	if d.bad || d.more() {
		return errMalformed
	}
	return nil
}

func (d *decoder) take(n int) []byte {
	if n > len(d.rest) {
		d.fail()
		return nil
	}
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}

func (d *decoder) number(limit int64) int64 {
	v, n := binary.Uvarint(d.rest)
	if n <= 0 || v > uint64(limit) {
		d.fail()
		return 0
	}
	d.rest = d.rest[n:]
	return int64(v)
}

func (d *decoder) fixed() uint64 {
	var b [8]byte
	copy(b[:], d.take(8))
	return binary.LittleEndian.Uint64(b[:])
}

func (d *decoder) bytes(limit int64) []byte { return d.take(int(d.number(limit))) }

func (d *decoder) id() (id ChunkID) {
	copy(id.Stripe[:], d.take(16))
	id.Position = uint8(d.number(math.MaxUint8))
	id.Epoch = uint32(d.number(math.MaxUint32))
	id.Lease = uint32(d.number(math.MaxUint32))
	id.Serial = uint32(d.number(math.MaxUint32))
	return id
}

func (d *decoder) pace() *Pace {
	if d.number(1) == 0 {
		return nil
	}
	return &Pace{Rate: d.number(math.MaxInt64)}
}

// list decodes items up to the end of the message, and refuses more than limit.
func list[T any](d *decoder, limit int, item func(*decoder) T) []T {
	var items []T
	for d.more() {
		if len(items) == limit {
			d.fail()
			return nil
		}
		items = append(items, item(d))
	}
	return items
}

// appendNumber writes a negative n as 0.
func appendNumber(b []byte, n int64) []byte { return binary.AppendUvarint(b, uint64(max(n, 0))) }

func appendFixed(b []byte, v uint64) []byte { return binary.LittleEndian.AppendUint64(b, v) }

func appendFlag(b []byte, flag bool) []byte {
	if flag {
		return append(b, 1)
	}
	return append(b, 0)
}

func appendBytes(b, data []byte) []byte { return append(appendNumber(b, int64(len(data))), data...) }

func appendID(b []byte, id ChunkID) []byte {
	b = append(b, id.Stripe[:]...)
	for _, n := range [...]uint32{uint32(id.Position), id.Epoch, id.Lease, id.Serial} {
		b = binary.AppendUvarint(b, uint64(n))
	}
	return b
}

func appendPace(b []byte, pace *Pace) []byte {
	if pace == nil {
		return append(b, 0)
	}
	return appendNumber(append(b, 1), pace.Rate)
}
