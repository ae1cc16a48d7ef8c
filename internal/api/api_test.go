package api

import (
	"errors"
	"fmt"
	"slices"
	"testing"
)

func TestRefusalKeepsItsCodeThroughWrapping(t *testing.T) {
	if r := Refusal(fmt.Errorf("put b/k: %w", Full.Errorf("no room"))); r.Code != Full || r.Message != "put b/k: no room" || !errors.Is(r, Full) {
		t.Errorf("%+v", r)
	}
	if r := Refusal(errors.New("odd")); r.Code != Internal {
		t.Errorf("%+v", r)
	}
}

func TestCompareNames(t *testing.T) {
	names := []string{"n10", "c1", "n2", "n", "n1"}
	if slices.SortFunc(names, CompareNames); !slices.Equal(names, []string{"c1", "n", "n1", "n2", "n10"}) {
		t.Error(names)
	}
}

// A request that passes its checks must reach the catalog as it was sent.
func FuzzRequests(f *testing.F) {
	f.Add(Pack(PutRequest{Name: "b/k", Attributes: Attributes{Metadata: map[string]string{"a": "b"}}}))
	f.Add(`{"name":"b/\u0000","if":{"absent":true}}`)
	f.Add("b/\xff")
	f.Fuzz(func(t *testing.T, text string) {
		requests := []PutRequest{{Name: text}, {}, {}}
		requests[1], _ = Unpack[PutRequest](HeaderRequest, text)
		_ = Decode([]byte(text), &requests[2])
		for _, r := range requests {
			if CheckName(r.Name) != nil || CheckAttributes(r.Attributes) != nil {
				continue
			}
			again, err := Unpack[PutRequest](HeaderRequest, Pack(r))
			if err != nil || again.Name != r.Name || !Covers(BucketOf(r.Name), r.Name) {
				t.Fatalf("%q came back as %q: %v", r.Name, again.Name, err)
			}
		}
	})
}
