package catalog

// rememberedRequests is how many outcomes are kept for retries.
const rememberedRequests = 100_000

// RequestID is the same in every attempt at one write.
type RequestID [16]byte

type request struct {
	ID     RequestID `msgpack:"id"`
	Result Result    `msgpack:"r"`
}

// Outcome returns the result of a request that is still remembered.
func (s *State) Outcome(id RequestID) (Result, bool) {
	if known, ok := s.requests.Get(&request{ID: id}); ok {
		return known.Result, true
	}
	return Result{}, false
}

func (s *State) remember(r *request) {
	s.requests.Set(r)
	s.byAge.Set(r)
	if s.byAge.Len() > rememberedRequests {
		oldest, _ := s.byAge.PopMin()
		s.requests.Delete(oldest)
		s.Forgotten = oldest.Result.Index
	}
}
