package sharding

import (
	"math"
	"testing"
)

func TestNewLayout(t *testing.T) {
	for _, c := range []struct{ k, m, quorum int }{{1, 0, 1}, {4, 0, 4}, {4, 1, 5}, {4, 2, 5}, {1, 63, 2}, {64, 0, 64}} {
		l, err := NewLayout(c.k, c.m)
		must(t, err)
		want := Layout{Format: 1, K: uint8(c.k), M: uint8(c.m), Matrix: 1, KeyID: 1, Block: 128 << 10}
		if l != want || l.Chunks() != c.k+c.m || l.Quorum() != c.quorum {
			t.Errorf("%+v: got %+v with %d chunks and a quorum of %d", c, l, l.Chunks(), l.Quorum())
		}
	}
	for _, c := range []struct {
		k, m int
		want string
	}{
		{0, 2, "k is 0"},
		{4, -1, "m is -1"},
		{60, 5, "at most 64"},
		{260, 0, "at most 64"},
		{math.MaxInt, math.MaxInt, "at most 64"},
	} {
		_, err := NewLayout(c.k, c.m)
		wantError(t, err, c.want)
	}
}

func TestAnUnknownLayoutIsRefusedByName(t *testing.T) {
	for want, change := range map[string]func(*Layout){
		"chunk format 2 is newer":  func(l *Layout) { *l = Layout{Format: 2} },
		"coding matrix 2 is newer": func(l *Layout) { l.Matrix = 2 },
		"key id 7 is newer":        func(l *Layout) { l.KeyID = 7 },
		"chunk format is not set":  func(l *Layout) { *l = Layout{} },
		"block size is 0":          func(l *Layout) { l.Block = 0 },
		"block size is 1048577":    func(l *Layout) { l.Block = 1<<20 + 1 },
		"k is 0":                   func(l *Layout) { l.K = 0 },
		"k+m is 4+255":             func(l *Layout) { l.M = 255 },
	} {
		l := layoutOf(t, 4, 2, defaultBlock)
		change(&l)
		wantError(t, l.Check(), want)
		_, err := NewCodec(noise(32), l)
		wantError(t, err, want)
	}
}

func TestAShortMasterKeyIsRefused(t *testing.T) {
	_, err := NewCodec(noise(31), layoutOf(t, 4, 2, defaultBlock))
	wantError(t, err, "at least 32")
}
