package gc

import "testing"

func TestPaced(t *testing.T) {
	for live, want := range map[uint64]int{0: 1600, 1 << 20: 1600, 16 << 20: 400, 128 << 20: 50, 400 << 20: 50, 1 << 30: 25, 2 << 30: 20} {
		if got := paced(live, Coordinator); got != want {
			t.Errorf("with %d live bytes: %d%%, want %d%%", live, got, want)
		}
	}
}
