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

// pack encodes numbers as the catalog does.
func pack[T any](t *testing.T, value T) []byte {
	t.Helper()
	var data bytes.Buffer
	enc := msgpack.NewEncoder(&data)
	enc.UseCompactInts(true)
	if err := enc.Encode(value); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func unpack[T any](t *testing.T, data []byte, value *T) {
	t.Helper()
	if err := msgpack.Unmarshal(data, value); err != nil {
		t.Fatal(err)
	}
}

func TestNamesAndNumbers(t *testing.T) {
	got := fmt.Sprintf("%v %v %v", []Protocol{0, 1, 2, 3, 4}, []Verdict{0, 1, 2, 3, 4, 5}, []Standing{0, 1, 2, 3})
	if want := "[Protocol(0) parity each sum Protocol(4)] [unverified ok wrong missing silent Verdict(5)] [good suspect excluded Standing(3)]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got, want := fmt.Sprint(Parity, Each, Sum, Unverified, OK, Wrong, Missing, Silent, Good, Suspect, Excluded),
		"parity each sum unverified ok wrong missing silent good suspect excluded"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got := append(pack(t, Silent), pack(t, Excluded)...); !bytes.Equal(got, []byte{4, 2}) {
		t.Errorf("a verdict and a standing are stored as %x", got)
	}
}

func TestProtocolInJSON(t *testing.T) {
	var back []Protocol
	text, err := json.Marshal([]Protocol{Parity, Each, Sum})
	if err != nil || string(text) != `["parity","each","sum"]` || json.Unmarshal(text, &back) != nil || !reflect.DeepEqual(back, []Protocol{Parity, Each, Sum}) {
		t.Errorf("got %s, %v, and back %v", text, err, back)
	}
	_, unknown := json.Marshal(Sum + 1)
	for _, err := range []error{unknown, json.Unmarshal([]byte(`"nonsense"`), new(Protocol))} {
		if err == nil || !strings.Contains(err.Error(), "want parity, each or sum") {
			t.Errorf("got %v, want a list of the choices", err)
		}
	}
}

func TestValuesSurviveStorage(t *testing.T) {
	type values struct {
		Token    Token
		Answers  []Answer
		Verdicts []Verdict
		Record   Record
		Tally    Tally
	}
	a := newAudit(seeded(), standard(), 6)
	a.answers[2].Absent = Missing
	record := Record{}.After(Evidence{Round: 1, Time: 2, Wrong: 3, Group: []string{"a", "b"}})
	for _, want := range []values{{}, {a.token, a.answers, a.judge(), record, Tally{}}} {
		var got values
		if unpack(t, pack(t, want), &got); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func FuzzProtocol(f *testing.F) {
	for _, seed := range []string{"parity", "sum", "", "Each", "Protocol(0)"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		if p, err := ParseProtocol(input); err == nil && p.String() != input {
			t.Errorf("%q parses as %v", input, p)
		}
	})
}
