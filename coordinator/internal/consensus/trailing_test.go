package consensus

import "testing"

func TestLargeEntriesAreNotKeptForLong(t *testing.T) {
	for name, c := range map[string]struct {
		entries, bytes int64
		want           uint64
	}{
		"none":     {0, 0, 8192},
		"puts":     {125_000, 125_000 * 700, 8192},
		"renewals": {512, 512 * 256 << 10, 128},
		"one huge": {1, 1 << 30, 1},
	} {
		if got := trailingEntries(8192, c.entries, c.bytes); got != c.want {
			t.Errorf("%s: %d entries are kept, want %d", name, got, c.want)
		}
	}
}
