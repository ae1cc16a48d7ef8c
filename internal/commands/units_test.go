package commands

import (
	"testing"
	"time"
)

func TestSize(t *testing.T) {
	for text, want := range map[string]size{
		"4096": 4096, "010": 10, "1b": 1, "1.5GiB": 3 << 29, "2TB": 2e12, " 64 mib ": 64 << 20, "9007199254740993": 1<<53 + 1,
		"": 0, "0": 0, "-1": 0, "64M": 0, "1,5GB": 0, "8EiB": 0, "1e3": 0, "GiB": 0,
	} {
		var got size
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %d, %v; want %d", text, got, err, want)
		}
	}
}

func FuzzSize(f *testing.F) {
	f.Add("1.5GiB")
	f.Add("500107862016")
	f.Fuzz(func(t *testing.T, text string) {
		var first, second size
		if first.Set(text) == nil && (second.Set(first.String()) != nil || second != first || first < 1) {
			t.Fatalf("%q gave %d, then %d", text, first, second)
		}
	})
}

func TestPeriod(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"30m": 30 * time.Minute, "7d": 168 * time.Hour, "0.5d": 12 * time.Hour, "1h30m": 90 * time.Minute, "1d1h": 25 * time.Hour,
		"": 0, "0": 0, "-1h": 0, "7": 0, "2000000d": 0,
	} {
		var got period
		if err := got.Set(text); time.Duration(got) != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %v, %v; want %v", text, time.Duration(got), err, want)
		}
	}
}
