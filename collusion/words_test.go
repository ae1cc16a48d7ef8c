package collusion

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
)

func pack[T any](t *testing.T, value T) []byte {
	t.Helper()
	data, err := msgpack.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func unpack[T any](t *testing.T, data []byte, value *T) {
	t.Helper()
	if err := msgpack.Unmarshal(data, value); err != nil {
		t.Fatal(err)
	}
}

func checkWords[T ~uint8](t *testing.T, first T, names ...string) {
	for i, name := range names {
		value := first + T(i)
		var fromText, fromStore T
		text, err := json.Marshal(value)
		if err != nil || string(text) != `"`+name+`"` || fmt.Sprint(value) != name {
			t.Errorf("%d is %v, in JSON %s, %v; want %s", uint8(value), value, text, err, name)
		}
		if err := json.Unmarshal(text, &fromText); err != nil || fromText != value {
			t.Errorf("%s reads as %v, %v", text, fromText, err)
		}
		stored := pack(t, value)
		if unpack(t, stored, &fromStore); !bytes.Equal(stored, []byte{byte(value)}) || fromStore != value {
			t.Errorf("%s is stored as %x, and read as %v", name, stored, fromStore)
		}
	}
	unknown := first + T(len(names))
	_, textErr := json.Marshal(unknown)
	_, storeErr := msgpack.Marshal(unknown)
	for _, err := range []error{textErr, storeErr, json.Unmarshal([]byte(`"nonsense"`), &unknown)} {
		if err == nil || !strings.Contains(err.Error(), "want "+names[0]) {
			t.Errorf("got %v, want a list of the choices", err)
		}
	}
	if err := msgpack.Unmarshal([]byte{byte(unknown)}, &unknown); err == nil || !strings.Contains(err.Error(), "newer version") {
		t.Errorf("reading %v: %v", unknown, err)
	}
}

func TestNamesAndNumbers(t *testing.T) {
	checkWords(t, Protocol(1), "parity", "each", "sum")
	checkWords(t, Verdict(0), "unverified", "ok", "wrong", "missing", "silent")
	checkWords(t, Standing(0), "good", "suspect", "excluded")
	if got, want := fmt.Sprint(Parity, Each, Sum, Unverified, OK, Wrong, Missing, Silent, Good, Suspect, Excluded),
		"parity each sum unverified ok wrong missing silent good suspect excluded"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestValuesSurviveStorage(t *testing.T) {
	type values struct {
		Scheme   Scheme
		Token    Token
		Answers  []Answer
		Verdicts []Verdict
		Record   Record
		Tally    Tally
	}
	a := newAudit(seeded(), standard(), 6)
	a.answers[2].Absent = Missing
	record := Record{}.After(Evidence{Round: 1, Time: 2, Wrong: 3, Group: []string{"a", "b"}})
	for _, want := range []values{{}, {a.scheme, a.token, a.answers, a.judge(), record, Tally{}}} {
		var got values
		if unpack(t, pack(t, want), &got); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func FuzzProtocol(f *testing.F) {
	for _, seed := range []string{"parity", "sum", "", "Each", "\x00", "\x03", "\x04", "\xcc\x01"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		if p, err := ParseProtocol(input); err == nil && p.String() != input {
			t.Errorf("%q parses as %v", input, p)
		}
		var p Protocol
		if p.UnmarshalMsgpack([]byte(input)) == nil && string(pack(t, p)) != input {
			t.Errorf("%x decodes as %v", input, p)
		}
	})
}
