package catalog

import (
	"encoding/binary"

	"github.com/holdfast/holdfast/internal/api"
)

const (
	// rememberedRequests is how many outcomes are kept for retries.
	rememberedRequests = 100_000
	// requestPage is small, since every write adds one request and drops another.
	requestPage = 1 << 10
)

// RequestID is the same in every attempt at one write.
type RequestID [16]byte

type request struct {
	ID     RequestID `msgpack:"id"`
	Result Result    `msgpack:"r"`
}

// record puts the request under its id. A refusal and an object each come after a
// number that says whether there is one.
func (r *request) record() item[struct{}] {
	b := appendNumbers(make([]byte, 0, 128), r.Result.Index, uint64(r.Result.Time), r.Result.Number)
	if e := r.Result.Refusal; e == nil {
		b = appendNumbers(b, 0)
	} else {
		b = appendTexts(appendNumbers(b, 1), string(e.Code), e.Message)
	}
	if o := r.Result.Object; o == nil {
		b = appendNumbers(b, 0)
	} else {
		b = appendTexts(appendNumbers(b, 1), o.Name, o.record().value)
	}
	return item[struct{}]{key: string(r.ID[:]), value: string(b)}
}

// unpack overwrites r. If it has an object, that overwrites spare.
func (r *request) unpack(stored item[struct{}], spare *Object) {
	f := fields(stored.value)
	copy(r.ID[:], stored.key)
	r.Result = Result{Index: f.number(), Time: int64(f.number()), Number: f.number()}
	if f.number() == 1 {
		r.Result.Refusal = &api.Error{Code: api.Code(f.text()), Message: f.text()}
	}
	if f.number() == 1 {
		spare.unpack(objectRecord{key: f.text(), value: f.text()})
		r.Result.Object = spare
	}
}

// allRequests yields the requests in the order of their ids. Each one overwrites the one before.
func (s *State) allRequests(yield func(*request) bool) {
	r, spare := new(request), new(Object)
	for stored := range s.requests.from("") {
		if r.unpack(stored, spare); !yield(r) {
			return
		}
	}
}

// Outcome returns the result of a request that is still remembered.
func (s *State) Outcome(id RequestID) (Result, bool) {
	stored, ok := s.requests.get(string(id[:]))
	if !ok {
		return Result{}, false
	}
	var r request
	r.unpack(stored, new(Object))
	return r.Result, true
}

// age notes a request's id under the index of its entry.
func (s *State) age(r *request) {
	s.byAge.set(item[struct{}]{key: string(binary.BigEndian.AppendUint64(make([]byte, 0, 8), r.Result.Index)), value: string(r.ID[:])})
}

func (s *State) remember(r *request) {
	s.requests.set(r.record())
	if s.age(r); s.byAge.count <= rememberedRequests {
		return
	}
	oldest := s.byAge.first()
	s.byAge.delete(oldest.key)
	s.requests.delete(oldest.value)
	s.Forgotten = binary.BigEndian.Uint64([]byte(oldest.key))
}
