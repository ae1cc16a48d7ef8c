package vectors

import (
	"encoding/hex"
	"slices"
	"testing"
)

// A section that loaded empty would let the tests that range over it pass.
func TestLoadFillsEverySection(t *testing.T) {
	s := Load()
	got := []int{len(s.Field), len(s.Polynomial), len(s.KarpRabin), len(s.Codes)}
	if want := []int{8, 18, 5, 5}; !slices.Equal(got, want) {
		t.Fatalf("sections hold %v vectors, want %v", got, want)
	}
	for i, c := range s.Codes {
		if len(c.Message) == 0 || len(c.Parity) == 0 || len(c.Received) == 0 {
			t.Errorf("code %d has an empty part", i)
		}
		for _, r := range c.Received {
			for pos, answer := range r.Answers {
				damaged := slices.Contains(r.Silent, pos) || slices.Contains(r.Wrong, pos)
				if damaged == (answer == c.Message[pos]) {
					t.Errorf("code %d, position %d: answer %#x, listed as damaged: %t", i, pos, answer, damaged)
				}
			}
		}
	}
}

func TestInput(t *testing.T) {
	const want = "5feceb66ffc86f38d952786c6d696c79c2dbc239dd4e91b46729d73a27fb57e9" + "6b86"
	if got := hex.EncodeToString(Input(34)); got != want {
		t.Errorf("Input(34) = %s, want %s", got, want)
	}
}
