package cheat_test

import (
	"slices"
	"testing"

	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/gf64"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/parity"
)

// The attack is worth running only if it would beat public weights.
func TestFrameBeatsPublicWeights(t *testing.T) {
	const s, p, symbols, point, victim = 6, 4, 100, 0x1234567, 4
	liars, silent := []int{0, 5}, []int{1, 2}
	code, err := parity.New(s, p)
	if err != nil {
		t.Fatal(err)
	}
	weighted := func(position int, answer uint64) uint64 {
		return gf64.Mul(answer, gf64.Pow(point, uint64(position*symbols)))
	}
	word := make([]uint64, s+p)
	for i := range s {
		word[i] = weighted(i, uint64(1000+i))
	}
	if err := code.Encode(word); err != nil {
		t.Fatal(err)
	}
	lie := cheat.Frame(s, p, slices.Concat(liars, silent, []int{victim})...).Challenge
	for _, i := range liars {
		c := nodeapi.Challenge{ID: nodeapi.ChunkID{Position: uint8(i)}, Length: 8 * symbols, Point: point}
		word[i] = weighted(i, lie(c, nodeapi.Answer{Outcome: nodeapi.Answered, Value: uint64(1000 + i)}).Value)
	}
	if wrong, err := code.Decode(word, silent); err != nil || !slices.Equal(wrong, []int{victim}) {
		t.Errorf("the decoder names %v (%v), not the victim", wrong, err)
	}
}
