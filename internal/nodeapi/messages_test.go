package nodeapi

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestChunkID(t *testing.T) {
	id := ChunkID{Stripe: [16]byte{0xab, 15: 1}, Position: 2, Epoch: 3, Lease: 0x400, Serial: math.MaxUint32}
	if got := id.String(); got != "ab000000000000000000000000000001"+"02"+"00000003"+"00000400"+"ffffffff" {
		t.Error(got)
	}
	rapid.Check(t, func(t *rapid.T) {
		a, b := rapid.Make[ChunkID]().Draw(t, "a"), rapid.Make[ChunkID]().Draw(t, "b")
		if rapid.Bool().Draw(t, "same stripe") {
			b.Stripe = a.Stripe
		}
		d := decoder{rest: appendID(nil, a)}
		parsed, err := ParseChunkID(a.String())
		if err != nil || parsed != a || d.id() != a || d.end() != nil || a.Compare(b) != strings.Compare(a.String(), b.String()) {
			t.Fatal(parsed, err)
		}
	})
}

func TestPagesMustMoveForward(t *testing.T) {
	one, two := Entry{ID: ChunkID{Serial: 1}}, Entry{ID: ChunkID{Serial: 2}, Length: 9, Trashed: true}
	if got, more, err := decodePage(appendPage(nil, []Entry{one, two}, true), &ChunkID{}); err != nil || !more || !slices.Equal(got, []Entry{one, two}) {
		t.Error(got, more, err)
	}
	long := make([]Entry, MaxBatch+1)
	for i := range long {
		long[i].ID.Serial = uint32(i + 2)
	}
	for name, entries := range map[string][]Entry{"empty": nil, "repeated": {two, two}, "not after": {one}, "too long": long} {
		if _, _, err := decodePage(appendPage(nil, entries, true), &one.ID); !errors.Is(err, errMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestStrayAnswersDoNoHarm(t *testing.T) {
	good := appendAnswer(nil, 1, Answer{Answered, 7})
	for name, stray := range map[string][]byte{
		"repeated": appendAnswer(nil, 1, Answer{Answered, 8}),
		"unasked":  appendAnswer(nil, 2, Answer{Answered, 8}),
		"unknown":  appendAnswer(nil, 0, Answer{3, 8}),
		"cut":      appendAnswer(nil, 0, Answer{Answered, 8})[:9],
		"absent":   nil,
	} {
		answers := make([]Answer, 2)
		err := readAnswers(bytes.NewReader(slices.Concat(good, stray)), answers)
		if err == nil || !slices.Equal(answers, []Answer{{}, {Answered, 7}}) {
			t.Errorf("%s: %v, %v", name, answers, err)
		}
	}
}

func FuzzReplies(f *testing.F) {
	f.Add(appendInfo(nil, Info{Zone: "\x1b[2J", Free: 5}))
	f.Add(appendPage(nil, []Entry{{Length: 3}}, true))
	f.Add(appendAnswer(appendAnswer(nil, 1, Answer{Answered, 7}), 0, Answer{Outcome: Missing}))
	f.Add(appendResult(appendResult(nil, 1, []byte("abc"), nil), 0, nil, errors.New("\x1b")))
	f.Fuzz(func(t *testing.T, b []byte) {
		if info, _, err := decodeInfo(b); err == nil && (min(info.Free, info.Capacity, info.Used, info.Trash) < 0 || strings.Contains(info.Zone, "\x1b")) {
			t.Errorf("%+v", info)
		}
		entries, _, _ := decodePage(b, nil)
		if !slices.IsSortedFunc(entries, func(a, b Entry) int { return a.ID.Compare(b.ID) }) {
			t.Error(entries)
		}
		answers := make([]Answer, 2)
		_ = readAnswers(bytes.NewReader(b), answers)
		if max(answers[0].Outcome, answers[1].Outcome) > Missing {
			t.Error(answers)
		}
		sizes, seen := []int{0, 3}, [2]int{}
		_ = readResults(bytes.NewReader(b), sizes, func(i int, data []byte, err error) {
			if seen[i]++; seen[i] > 1 || err == nil && len(data) != sizes[i] || err != nil && strings.Contains(err.Error(), "\x1b") {
				t.Error(i, data, err)
			}
		})
	})
}

func FuzzRequests(f *testing.F) {
	f.Add(appendChallenge(nil, Challenge{Length: 5, Family: 1, Point: 9}))
	f.Add(appendRange(nil, Range{Length: 9, Offset: 4, Count: 5}))
	f.Add(appendBytes(appendID(nil, ChunkID{}), []byte("chunk")))
	f.Add([]byte(ChunkID{}.String()))
	f.Fuzz(func(t *testing.T, b []byte) {
		roundTrip(t, b, (*decoder).challenge, appendChallenge)
		roundTrip(t, b, (*decoder).chunkRange, appendRange)
		roundTrip(t, b, (*decoder).id, appendID)
		for _, c := range list(&decoder{rest: b}, maxGroup, (*decoder).chunk) {
			if len(c.Data) > min(len(b), MaxPut) {
				t.Errorf("a chunk of %d bytes", len(c.Data))
			}
		}
		if id, err := ParseChunkID(string(b)); err == nil && !strings.EqualFold(id.String(), string(b)) {
			t.Error(id)
		}
	})
}

func roundTrip[T comparable](t *testing.T, b []byte, decode func(*decoder) T, encode func([]byte, T) []byte) {
	d := &decoder{rest: b}
	items := list(d, MaxBatch, decode)
	if d.end() != nil {
		return
	}
	for _, item := range items {
		if again := decode(&decoder{rest: encode(nil, item)}); again != item {
			t.Errorf("%v came back as %v", item, again)
		}
	}
}
