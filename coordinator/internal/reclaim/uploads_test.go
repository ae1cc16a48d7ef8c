package reclaim

import (
	"testing"
	"time"
)

func TestAWrongClockNeitherAbortsAnUploadNorKeepsIt(t *testing.T) {
	const week = 7 * 24 * time.Hour
	for name, c := range map[string]struct {
		age, watched time.Duration
		want         bool
	}{
		"young":                {week / 2, week / 2, false},
		"old":                  {2 * week, time.Hour, true},
		"the clock is ahead":   {500 * week, time.Minute, false},
		"dated in the future":  {-500 * week, time.Hour, false},
		"and long left to lie": {-500 * week, 2 * week, true},
	} {
		if got := abandoned(c.age, c.watched, week); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
}
