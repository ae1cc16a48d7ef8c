//go:build long

package coordinator_test

import "testing"

func TestYearOfRoundsOnLargeObjects(t *testing.T) {
	const objects = 8
	if mean, peak := yearOfRounds(t, objects, 64<<20); mean >= 0.01 || peak > 1.01/objects {
		t.Fatalf("a round moves %.2f%% of the stored bytes, and %.1f%% at most", 100*mean, 100*peak)
	}
}
