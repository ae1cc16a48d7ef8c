package configfile

import (
	"testing"
	"time"
)

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "0s": 0, "500ms": 500 * time.Millisecond, "7d": 168 * time.Hour,
		"1d12h": 36 * time.Hour, "1.5d": 36 * time.Hour, "1 h 30 m": 90 * time.Minute,
	} {
		if got, ok := ParseDuration(text); !ok || got != want {
			t.Errorf("%s: %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "5", "-1h", "1M", "1,5h", "1h5", "0.1ns", "200000d", "100000d100000d"} {
		if got, ok := ParseDuration(text); ok {
			t.Errorf("%q: read as %v", text, got)
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "1048576": 1 << 20, "1_000": 1000, "010": 10, "0x10": 16, "100MiB": 100 << 20, "1.5 GiB": 3 << 29, "2tb": 2e12,
	} {
		if got, ok := ParseSize(text); !ok || got != want {
			t.Errorf("%s: %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "-1", "1.5", "100M", "1,000", "0.1B", "9000PiB", "1MiB1"} {
		if got, ok := ParseSize(text); ok {
			t.Errorf("%q: read as %v", text, got)
		}
	}
}

func FuzzUnitsRoundTrip(f *testing.F) {
	for _, n := range []int64{0, 1, 1500, 1 << 30, int64(90 * time.Second), int64(365 * day), 1<<63 - 1} {
		f.Add(n)
	}
	f.Fuzz(func(t *testing.T, n int64) {
		n = max(n, 0)
		if got, ok := ParseSize(FormatSize(n)); !ok || got != n {
			t.Errorf("size %d came back as %d", n, got)
		}
		if got, ok := ParseDuration(FormatDuration(time.Duration(n))); !ok || int64(got) != n {
			t.Errorf("duration %d came back as %d", n, got)
		}
	})
}
