package main

import (
	"regexp"
	"testing"
	"time"
)

func TestVerdictsFollowTheRatiosWithinRuns(t *testing.T) {
	results := newTable(regexp.MustCompile("^(put-large|get-large|round-large-cpu)$"))
	for _, pair := range [][2]float64{{1, 2}, {30, 10}, {4, 2}} {
		for _, name := range []string{"put-large", "round-large-cpu"} {
			results.add(name, native, pair[0], nil)
			results.add(name, peer, pair[1], nil)
		}
		results.add("get-large", native, pair[0], nil)
	}
	results.summarize()
	for name, want := range map[string]string{
		"put-large": "≥ 1.1 × peer: met", "round-large-cpu": "≤ 0.2 × peer: MISSED", "get-large": "≥ 1.5 × peer: not judged",
	} {
		if got := results.row(name).verdict(); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestGapsAreSplitBySnapshots(t *testing.T) {
	at := func(s int64) time.Time { return time.Unix(s, 0) }
	during, without := splitGaps([]time.Time{at(0), at(2), at(7), at(10)}, []span{{at(3), at(4)}})
	if during != (gaps{5 * time.Second, 5 * time.Second, 1}) || without.longest != 3*time.Second || without.mean() != 2500*time.Millisecond {
		t.Errorf("got %v during and %v without", during, without)
	}
}
