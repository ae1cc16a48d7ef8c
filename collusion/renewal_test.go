package collusion

import (
	"math"
	"testing"
)

const mib = 1 << 20

func TestLot(t *testing.T) {
	for _, c := range []struct {
		scheme         Scheme
		bytes          int64
		previous, want int
	}{
		{standard(), 64 * mib, 0, 32},
		{standard(), 1_280_000, 0, 32},
		{standard(), 1_279_999, 0, 31},
		{standard(), 0, 0, 8},
		{standard(), 1024, 8, 8},
		{standard(), 64 * mib, 32, 64},
		{standard(), 64 * mib, 200, 256},
		{standard(), 64 * mib, math.MaxInt, 256},
		{standard(), 2_000_000, 32, 50},
		{Scheme{Protocol: Each}, 560_000, 0, 10},
		{Scheme{Protocol: Sum}, 320_000, 0, 20},
	} {
		if got := c.scheme.Lot(6, c.bytes, c.previous); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestDue(t *testing.T) {
	for _, c := range []struct{ left, lot, want int }{
		{0, 32, 640}, {1, 0, 640}, {2, 32, 320}, {5, 32, 128}, {16, 32, 40}, {17, 32, 0}, {64, 256, 10}, {65, 256, 0},
	} {
		for _, bytes := range []int64{0, 17, 64 * mib, math.MaxInt64} {
			var round Renewals
			due := 0
			for range 640 {
				if round.Due(bytes, c.left, c.lot) {
					due++
				}
			}
			if due != c.want {
				t.Errorf("%+v: %d of 640 stripes of %d bytes are due", c, due, bytes)
			}
		}
	}
}

// simulate runs a year of daily rounds on stripes that were written at once. It
// returns the mean and the largest share of the bytes that a round read back.
func simulate(t *testing.T, stripes int, sizes ...int64) (mean, peak float64) {
	const rounds = 365
	left, lot := make([]int, stripes), make([]int, stripes)
	var total float64
	for i := range stripes {
		lot[i] = standard().Lot(6, sizes[i%len(sizes)], 0)
		left[i] = lot[i]
		total += float64(sizes[i%len(sizes)])
	}
	for round := range rounds {
		var renewals Renewals
		var read float64
		for i := range stripes {
			if left[i]--; left[i] < 1 {
				t.Fatalf("round %d spends the last token of stripe %d", round, i)
			}
			if size := sizes[i%len(sizes)]; renewals.Due(size, left[i], lot[i]) {
				lot[i] = standard().Lot(6, size, lot[i])
				left[i] += lot[i]
				read += float64(size)
			}
		}
		mean, peak = mean+read/total/rounds, max(peak, read/total)
	}
	t.Logf("%d stripes of %v bytes: mean %.2f%%, peak %.2f%%", stripes, sizes, 100*mean, 100*peak)
	return mean, peak
}

func TestAYearOfRenewals(t *testing.T) {
	for _, stripes := range []int{1, 7, 100, 4096} {
		// A first lot of 32 leaves 16 rounds to share the work between.
		fair := math.Ceil(float64(stripes)/16) / float64(stripes)
		if mean, peak := simulate(t, stripes, 64*mib); mean >= 0.01 || peak > fair {
			t.Errorf("%d stripes: mean %v, peak %v; want under 0.01 and at most %v", stripes, mean, peak, fair)
		}
	}
	if _, peak := simulate(t, 1000, 1024); peak > 0.25 {
		t.Errorf("lots of 8 leave 4 rounds to share the work between, but one did %v of it", peak)
	}
	if mean, peak := simulate(t, 4000, 64*mib, 1024, 256*mib, mib); mean >= 0.01 || peak > 0.07 {
		t.Errorf("mixed sizes: mean %v, peak %v", mean, peak)
	}
}
